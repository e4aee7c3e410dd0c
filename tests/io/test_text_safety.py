import re
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepear.io.text_safety import csv_text, folder_name


@pytest.mark.parametrize("identifier", ["p01", "007", "sub-01_A", "1.5", "Müller"])
def test_ordinary_ids_are_unchanged(identifier):
    assert folder_name(identifier) == identifier


@pytest.mark.parametrize("identifier", ["../x", "..", "", "NUL", "con.a", "a.", "C:\\", "é" * 300])
def test_dangerous_ids_become_one_plain_name(identifier):
    name = folder_name(identifier)
    assert name != identifier
    assert re.fullmatch(r"[\w~][\w~.]{0,119}(?<!\.)", name)


@given(st.text("a./~%2E é", min_size=1, max_size=12))
def test_the_id_can_be_recovered_so_no_two_share_a_name(identifier):
    assert unquote(folder_name(identifier).replace("~", "%")) == identifier


def test_text_stays_text_and_numbers_stay_numbers():
    row = ["=1+1", "-x", "a,b", "a\r=1", -1.5, np.float32(-0.5), None, np.nan]
    assert csv_text(["@id"], [row]) == '\'@id\n\'=1+1,\'-x,"a,b","a\r=1",-1.5,-0.5,,\n'


def test_no_night_is_named_like_a_file_beside_it():
    names = [folder_name(each) for each in ("report.html", "Trends.PNG", "trends.svg", "a.html")]
    assert names == ["report~2Ehtml", "Trends~2EPNG", "trends~2Esvg", "a.html"]
