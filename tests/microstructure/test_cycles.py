import numpy as np
import pytest

from sleepear.microstructure.cycles import sleep_cycles
from tests.microstructure_cases import hypnogram


def cycles_of(night):
    """From words such as ``N2:40``, a stage and its minutes; in minutes too."""
    bouts = [word.split(":") for word in night.split()]
    codes = hypnogram([stage for stage, minutes in bouts for _ in range(2 * int(minutes))]).codes
    return [(c.first / 2, c.rem_first and c.rem_first / 2, c.end / 2) for c in sleep_cycles(codes)]


@pytest.mark.parametrize(
    ("night", "expected"),
    [
        ("W:10 N1:5 N2:60 REM:10 N2:70 REM:20 W:5", [(15, 75, 85), (85, 155, 175)]),
        pytest.param("N2:60 REM:1 N2:60", [(0, 60, 61), (61, None, 121)], id="short first REM"),
        pytest.param(
            "N2:60 REM:5 N2:30 REM:4 N2:30 REM:5",
            [(0, 60, 65), (65, 129, 134)],
            id="short later REM",
        ),
        pytest.param("N2:60 REM:5 N2:14 REM:5", [(0, 60, 84)], id="interrupted REM"),
        pytest.param("N2:60 REM:5 N2:15 REM:5", [(0, 60, 65), (65, 80, 85)], id="15 min of NREM"),
        pytest.param("N2:60 REM:5 W:20 REM:5", [(0, 60, 90)], id="wake is no NREM"),
        pytest.param("N2:2 REM:10 N2:60 REM:5", [(0, 72, 77)], id="REM at sleep onset"),
        pytest.param("N2:60 REM:5 N2:14", [(0, 60, 65)], id="short last NREM"),
        pytest.param("N2:30 ?:90 N2:30 REM:5", [(0, None, 30), (120, 150, 155)], id="long break"),
        ("W:60", []),
        ("N1:30 REM:30", []),
    ],
)
def test_the_rule(night, expected):
    assert cycles_of(night) == expected


def test_cycles_never_overlap_and_each_has_its_nrem():
    rng, seen = np.random.default_rng(0), 0
    for _ in range(200):
        codes = np.repeat(rng.integers(-1, 5, 40), rng.integers(1, 40, 40))
        end = 0
        for cycle in sleep_cycles(codes):
            assert end <= cycle.first < cycle.end
            assert np.isin(codes[cycle.first : cycle.rem_first or cycle.end], (1, 2, 3)).sum() >= 30
            end, seen = cycle.end, seen + 1
    assert seen > 200
