import numpy as np
import pytest

from sleepear.errors import SleepearError
from sleepear.io.scorings.reading import read_hypnogram

CODES = np.array([0, 1, 2, 3, 4])
CHANCES = 0.1 + 0.5 * np.eye(5)


@pytest.fixture
def read(tmp_path):
    def read(array, coding=None, **options):
        np.save(tmp_path / "s.npy", array)
        return read_hypnogram(tmp_path / "s.npy", coding, **options)

    return read


@pytest.mark.parametrize(
    "array",
    [CODES, CODES[:, None], CODES.astype(">f4"), np.array(["Wake", "N1", "N2", "N3", "R"], "S")],
)
def test_labels(read, array):
    hypnogram = read(array, "aasm")
    assert (" ".join(hypnogram.stages), hypnogram.timed) == ("W N1 N2 N3 REM", False)


def test_probabilities_summed_over_channels(read):
    hypnogram = read(np.vstack([3 * CHANCES, np.full(5, np.nan)]))
    assert (" ".join(hypnogram.stages), hypnogram.automatic) == ("W N1 N2 N3 REM ?", True)
    assert hypnogram.probabilities[:5] == pytest.approx(CHANCES)


def test_the_coding_numbers_the_columns(read):
    hypnogram = read(CHANCES, "0=N1,1=N2,2=N3,3=REM,4=W")
    assert " ".join(hypnogram.stages) == "N1 N2 N3 REM W"
    assert hypnogram.confidence == pytest.approx(0.6)


def test_shorter_epochs(read):
    assert read(CHANCES.repeat(6, axis=0), epoch_length=5).stages == read(CHANCES).stages


@pytest.mark.parametrize(
    ("array", "coding", "message"),
    [
        (CODES, None, "Give a coding"),
        (np.array(["W", {}], object), None, "Python objects"),
        (np.zeros((4, 3)), "aasm", r"shape \(4, 3\)"),
        (np.zeros(0), "aasm", "no stages"),
        (np.array([0.5, 1]), "aasm", "not a sleep stage"),
        (np.log(CHANCES), None, "no probabilities"),
        (CHANCES, "rk", "five columns"),
    ],
)
def test_what_could_be_misread_is_refused(read, array, coding, message):
    with pytest.raises(SleepearError, match=message):
        read(array, coding)
