import pytest

from sleepear.io.scorings.reading import read_hypnogram


@pytest.fixture
def read(tmp_path):
    """Read text in which a slash between spaces ends a line."""

    def read(text, coding=None, **options):
        (tmp_path / "scores").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return read_hypnogram(tmp_path / "scores", coding, **options)

    return read
