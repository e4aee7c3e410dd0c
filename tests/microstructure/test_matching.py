import pytest

from sleepear.microstructure.matching import matched
from tests.microstructure_cases import events


@pytest.mark.parametrize(
    ("first", "second", "pairs"),
    [
        ([(0, 1), (5, 1)], [(0.5, 1), (9, 1)], 1),
        pytest.param([(0, 1)], [(0.9, 1)], 0, id="too little overlap"),
        pytest.param([(0, 2)], [(0, 0.9), (1.1, 0.9)], 1, id="one to one"),
        pytest.param([(0, 1), (1, 1)], [(0.9, 1)], 1, id="the better neighbour"),
        ([], [(0, 1)], 0),
    ],
)
def test_pairs(first, second, pairs):
    assert matched(events(*first), events(*second)) == pairs
    assert matched(events(*second), events(*first)) == pairs
