"""Load YAML with every value as typed and the line of each key."""

from pathlib import Path
from typing import NamedTuple, TypeAlias

import yaml

from sleepear.errors import SleepearError
from sleepear.io.files import read_lines

Location: TypeAlias = tuple[str | int, ...]

_MOST_VALUES = 200_000
_MOST_CHARACTERS = 4_000_000
_DEEPEST = 20


class YamlDocument(NamedTuple):
    """Dicts, lists and strings, with None for an empty value."""

    content: object
    lines: dict[Location, int]

    def line_of(self, location: Location) -> int:
        """The line of a key or item, or of the nearest one around it that exists."""
        while location and location not in self.lines:
            location = location[:-1]
        return self.lines.get(location, 1)


def read_yaml(path: Path) -> YamlDocument:
    """Read one document. YAML's typing would turn the ids ``007`` and ``no`` into 7 and False."""
    lines: dict[Location, int] = {}
    values = characters = 0

    def convert(node: yaml.Node, location: Location) -> object:
        nonlocal values, characters
        values += 1
        characters += len(node.value) + len(str(location[-1:]))
        if values > _MOST_VALUES or characters > _MOST_CHARACTERS or len(location) > _DEEPEST:
            raise _too_large(path)
        lines.setdefault(location, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            if any("\ud800" <= character <= "\udfff" for character in node.value):
                raise SleepearError(f"{path}, line {lines[location]}: an escape is no character.")
            return None if not node.style and node.value in ("", "~", "null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*location, index)) for index, item in enumerate(node.value)]
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise SleepearError(f"{path}, line {line}: a key must be a plain word.")
            if key.value in own:
                raise SleepearError(
                    f'{path}, line {line}: "{key.value}" is already given on line '
                    f'{lines[*location, key.value]}. Remove one, or start a new entry with "- ".'
                )
            lines[*location, key.value] = line
            own[key.value] = convert(value, (*location, key.value))
        inherited = own.pop("<<", [])
        for mapping in inherited if isinstance(inherited, list) else [inherited]:
            if not isinstance(mapping, dict):
                raise SleepearError(f'{path}, line {lines[*location, "<<"]}: "<<" needs a mapping.')
            merged = mapping | merged
        return merged | own

    text = "\n".join(read_lines(path))
    # Checked before parsing too, since the parser's own nodes are large.
    if len(text) > _MOST_CHARACTERS or sum(map(text.count, ",:\n")) > 2 * _MOST_VALUES:
        raise _too_large(path)
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        marks = sorted({m.line + 1 for m in (error.context_mark, error.problem_mark) if m})
        raise SleepearError(
            f"{path}, line {' to '.join(map(str, marks))}: not valid YAML ({error.problem}). "
            "Indent with spaces, close every bracket, and put 'single quotes' around a value "
            "that holds a colon, a comma, a backslash, a star or a {placeholder}."
        ) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise SleepearError(f"{path}, line {line}: remove the control character.") from error
    except (ValueError, OverflowError) as error:
        raise SleepearError(
            f"{path} has a backslash that is no valid escape. Use 'single quotes' around paths."
        ) from error
    except RecursionError as error:
        raise _too_large(path) from error
    return YamlDocument(convert(root, ()) if root else None, lines)


def _too_large(path: Path) -> SleepearError:
    return SleepearError(
        f"{path} expands to over {_MOST_VALUES:,} values, {_MOST_CHARACTERS:,} characters or "
        f"{_DEEPEST} levels. Check its aliases and brackets."
    )
