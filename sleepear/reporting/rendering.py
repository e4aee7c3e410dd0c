"""HTML pages from templates."""

from base64 import b64encode
from dataclasses import dataclass

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from sleepear.hypnogram import Stage
from sleepear.reporting import labels
from sleepear.reporting.style import STAGE_COLOURS
from sleepear.wording import counted, night_name


@dataclass(frozen=True)
class About:
    """What every page of a study says of it, whichever nights the study holds."""

    simulated: bool = False
    description: str = ""
    notes: tuple[str, ...] = ()


def data_url(picture: bytes) -> str:
    """A PNG, JPEG or SVG as the `src` of an image."""
    kind = {b"\x89P": "png", b"\xff\xd8": "jpeg"}.get(picture[:2], "svg+xml")
    return f"data:image/{kind};base64,{b64encode(picture).decode()}"


_TEMPLATES = Environment(
    loader=ChoiceLoader(
        [
            PackageLoader(f"sleepear.reporting{part}")
            for part in ("", ".night", ".study", ".microstructure")
        ]
    ),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(
    labels=labels, counted=counted, stages=tuple(Stage), stage_colours=STAGE_COLOURS
)
_TEMPLATES.filters.update(
    arm_label=labels.arm_label,
    hours=labels.hours_and_minutes,
    data_url=data_url,
    decimal=labels.decimal,
    night_name=night_name,
    percent=labels.percent,
    reference_label=labels.reference_name,
    thousands="{:,}".format,
)


def render(template: str, **context: object) -> bytes:
    """A page. Those that extend base.html take `about`, and the flags of its banners if true."""
    # A file name that is not valid Unicode must not cost the report.
    return _TEMPLATES.get_template(template).render(context).encode(errors="replace")
