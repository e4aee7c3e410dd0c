"""Say in plain words what is wrong with a manifest."""

from typing import get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from sleepear.errors import did_you_mean
from sleepear.io.manifest.schema import MANIFEST_VERSION, Manifest, keys_of
from sleepear.io.manifest.yaml_document import Location

_EXPECTED = {
    "model_type": "must hold keys with values, as in {key: value}",
    "tuple_type": 'must be a list, each entry starting with "- "',
    "string_type": "must be one piece of text",
    "path_type": "must be the path of one file",
    "string_too_short": "is empty",
    "float_parsing": "must be a number",
    "int_parsing": "must be a whole number",
    "bool_parsing": "must be true or false",
}


def explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    """A sentence for one of the errors from validating `model`."""
    location, kind = error["loc"], error["type"]
    keys = [key for key in location if isinstance(key, str)]
    name = f'"{keys[-1]}"' if keys else "This entry"
    if kind == "extra_forbidden":
        known = _keys_at(model, location[:-1])
        hint = did_you_mean(keys[-1], known) or f" The keys here are {', '.join(known)}."
        if keys[-2:-1] in (["ear"], ["scalp"], ["arms"]) and keys[-1].endswith(")"):
            hint = " Put quotes around a channel that holds a comma."
        return f"Unknown key {name}.{hint}"
    if kind == "missing":
        is_version = model is Manifest and location == ("version",)
        example = f' Add "version: {MANIFEST_VERSION}".' if is_version else ""
        return f"{name} is missing or empty.{example}"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "model_type" and "file" in _keys_at(model, location):
        return f"{name} must name its file, as in {{file: night1.edf}}."
    return f"{name} {_EXPECTED.get(kind) or error['msg'].removeprefix('Input ')}."


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for key in location:
        if isinstance(key, str):
            fields = {field.alias or name: field for name, field in model.model_fields.items()}
            annotation = fields[key].annotation
            for option in (annotation, *get_args(annotation)):
                if isinstance(option, type) and issubclass(option, BaseModel):
                    model = option
    return keys_of(model)
