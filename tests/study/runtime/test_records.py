from datetime import datetime, time

import pytest

from sleepear import Hypnogram, Stage
from sleepear.hypnogram import Flag
from sleepear.io.scorings.exports import FileClock
from sleepear.study.runtime.records import pack, unpack


@pytest.mark.parametrize("start", [None, time(23, 10, 5), datetime(2024, 1, 1, 23, 10)])
def test_a_files_clock_comes_back_as_it_was(start):
    clocks = {"ear": FileClock(start, 1.5, 1e-5)}
    assert unpack(pack(clocks)) == clocks


def test_a_hypnogram_keeps_its_time_of_day_and_its_flags():
    staged = Hypnogram((Stage.W,), time_of_day=time(23), flags=(Flag(0, 1, "noise"),))
    assert vars(unpack(pack(staged))) == vars(staged)
