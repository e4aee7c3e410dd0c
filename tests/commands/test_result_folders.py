from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepear.commands.score_files import result_folders


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("a/x.edf a/y.edf", "x y"),
        ("p1/ear.edf p2/ear.edf p2/psg.edf", "p1_ear p2_ear psg"),
        ("p1/n1/ear.edf p2/n1/EAR.edf", "p1_n1_ear p2_n1_EAR"),
        ("a/ear.edf a/ear.fif", "ear_edf ear_fif"),
        ("a/ear.edf a/../a/ear.edf", "ear"),
        ("a/superseded.edf", "a_superseded"),
    ],
)
def test_a_name_has_as_much_of_the_path_as_it_needs(paths, names):
    assert list(result_folders([Path(each) for each in paths.split()]).values()) == names.split()


@given(st.sets(st.from_regex(r"(/[aA_1]{1,3}){1,3}\.(edf|EDF)", fullmatch=True), max_size=8))
def test_no_two_files_share_a_folder(paths):
    names = result_folders([Path(each) for each in paths]).values()
    assert len({name.casefold() for name in names}) == len(paths)
