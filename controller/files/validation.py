"""Pydantic's errors, in the user's words and by the user's keys."""

import re
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from controller.files.text import did_you_mean, quoted

Keys = tuple[str | int, ...]

_SECRET = re.compile("password|token|secret|url|endpoint|users", re.IGNORECASE)
_MAPPING = "it must be a section of `key: value` lines"
_CAUSES = {
    "model_type": _MAPPING,
    "model_attributes_type": _MAPPING,
    "dict_type": _MAPPING,
    "list_type": "it must be a list",
    "tuple_type": "it must be a list",
    "string_type": "it must be text",
    "path_type": "it must be a file's path",
    "float_type": "it must be a number",
    "float_parsing": "it must be a plain number, with a decimal point and no unit",
    "int_type": "it must be a whole number",
    "int_parsing": "it must be a whole number",
    "int_from_float": "it must be a whole number",
    "bool_parsing": "it must be true or false",
}


def dotted(keys: Keys) -> str:
    parts = (f"[{key}]" if isinstance(key, int) else f".{quoted(key)[1:-1]}" for key in keys)
    return "".join(parts).removeprefix(".")


def problems(error: ValidationError, model: type[BaseModel], data: Any) -> list[tuple[Keys, str]]:
    """One cause for each place that is wrong."""
    found: dict[Keys, ErrorDetails] = {}
    for detail in error.errors(include_url=False):
        keys = _keys_in(data, detail)
        # A union reports each of its forms; the one that the value has the shape of says most.
        if keys not in found or found[keys]["type"].endswith("_type"):
            found[keys] = detail
    parents = {keys[:n] for keys in found for n in range(len(keys))}
    causes = {keys: _cause(detail, keys, model) for keys, detail in found.items() if keys not in parents}
    guesses = {(keys[:-1], cause.rpartition("mean ")[2]) for keys, cause in causes.items()}
    return [
        (keys, cause)
        for keys, cause in causes.items()
        if found[keys]["type"] != "missing" or (keys[:-1], f"{keys[-1]!r}?") not in guesses
    ]


def _keys_in(data: Any, detail: ErrorDetails) -> Keys:
    """The error's location without the names of union members, which the user never wrote."""
    keys: list[str | int] = []
    location = detail["loc"]
    missing = location[-1:] if detail["type"] == "missing" else ()
    for key in location[: len(location) - len(missing)]:
        in_list = isinstance(data, list) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, dict) and key in data):
            keys.append(key)
            data = data[key]
    return (*keys, *missing)


def _cause(detail: ErrorDetails, keys: Keys, model: type[BaseModel]) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "missing":
        return "this key is required"
    if kind == "extra_forbidden":
        known = list(dict.fromkeys(_known_keys(model, keys[:-1])))
        hint = ". Put a space after the colon" if ":" in str(keys[-1]) else did_you_mean(str(keys[-1]), known)
        return "unknown key" + (hint or f"; the keys here are {', '.join(known)}")
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    cause = _CAUSES.get(kind) or re.sub(r"^\w+ should", "it must", detail["msg"])
    if value is None:
        return f"it has no value; {cause}"
    if isinstance(value, dict | list) or _SECRET.search(dotted(keys)):
        return cause
    choices = re.findall("'([^']*)'", str(context.get("expected", "")))
    return f"{cause}, not {quoted(value)}{did_you_mean(str(value), choices)}"


def _known_keys(annotation: Any, keys: Keys) -> Iterator[str]:
    """The keys of each section that may stand at this place."""
    if isinstance(annotation, type) and not get_origin(annotation) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not keys:
            yield from fields
        elif keys[0] in fields:
            yield from _known_keys(fields[str(keys[0])].annotation, keys[1:])
        return
    container = get_origin(annotation) in (list, tuple, dict)
    if keys or not container:
        for member in get_args(annotation):
            yield from _known_keys(member, keys[1:] if container else keys)
