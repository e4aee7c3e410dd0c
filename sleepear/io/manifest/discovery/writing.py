"""Write a draft as commented YAML."""

import json
import re
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sleepear.io.manifest.discovery.draft import Draft, DraftNight
from sleepear.io.manifest.schema import MANIFEST_VERSION, PARTS

_OPENING = (
    "Drafted by `sleepear init`. Check the pairs and the channels, and that the nights of one "
    'person share a "participant". Settle and delete each "todo", then run `sleepear check` and '
    "`sleepear run`. docs/study.md explains every key."
)
_SHARED_KEYS = ("channel", "unit", "column", "coding")


def manifest_text(draft: Draft, folder: Path) -> str:
    """The manifest for a file in `folder`. What all nights share is said once."""
    nights = draft.nights
    todo, remarks = _common(nights, lambda n: n.todo), _common(nights, lambda n: n.remarks)
    lines = _comment(_OPENING)
    for remark in filter(None, (draft.download_remark, *draft.remarks, *remarks)):
        lines += _comment(remark)
    lines.append(f"version: {MANIFEST_VERSION}")
    if draft.description:
        lines.append(f"description: {_flow(draft.description, folder)}")
    lines += _todo([*draft.todo, *todo], "")
    if defaults := _defaults(nights):
        lines += [
            "",
            "# For each night that has such a part and does not say otherwise.",
            "defaults:",
        ]
        lines += [f"  {part}: {_flow(fields, folder)}" for part, fields in defaults.items()]
    lines += ["", "recordings:"]
    for night in nights:
        lines.append(f"  - participant: {_flow(night.participant, folder)}")
        for key, value in {"night": night.night, **night.fields}.items():
            if key in defaults:
                value = {name: each for name, each in value.items() if name not in defaults[key]}
            lines.append(f"    {key}: {_flow(value, folder)}")
        for remark in night.remarks:
            lines += [] if remark in remarks else _comment(remark, "    ")
        lines += [*_todo([each for each in night.todo if each not in todo], "    "), ""]
    return "\n".join(lines)


def _common(nights: list[DraftNight], texts: Callable[[DraftNight], list[str]]) -> list[str]:
    return [text for text in texts(nights[0]) if all(text in texts(night) for night in nights)]


def _defaults(nights: list[DraftNight]) -> dict[str, dict[str, Any]]:
    defaults: dict[str, dict[str, Any]] = {}
    for part in PARTS:
        entries = [night.fields[part] for night in nights if part in night.fields]
        for key in _SHARED_KEYS if len(entries) > 1 else ():
            if key in entries[0] and all(each.get(key) == entries[0][key] for each in entries):
                defaults.setdefault(part, {})[key] = entries[0][key]
    return defaults


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _comment(text: str, indent: str = "") -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(_one_line(text), 100, initial_indent=start, subsequent_indent=start)


def _todo(questions: list[str], indent: str) -> list[str]:
    items = [f"{indent}  - {_text(_one_line(question))}" for question in questions]
    return [f"{indent}todo:", *items] if items else []


def _flow(value: object, folder: Path) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key}: {_flow(each, folder)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(_flow(each, folder) for each in value)}]"
    if isinstance(value, Path):
        path = (value.relative_to(folder) if value.is_relative_to(folder) else value).as_posix()
        return _text(f"./{path}" if path.startswith("~") else path)
    return f"{value:.12g}" if isinstance(value, float) else _text(str(value))


def _text(text: str) -> str:
    if re.fullmatch(r"[\w/][\w./-]*", text) and text != "null":
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return json.dumps(text)
