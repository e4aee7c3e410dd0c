"""Small files of each stored format, as released versions wrote them."""

from pathlib import Path

SAMPLES = Path(__file__).absolute().parent
