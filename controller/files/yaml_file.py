"""YAML files, validated against a section, with errors that name the line."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from controller.errors import InputError
from controller.files.text import decoded, open_text, quoted
from controller.files.validation import Keys, dotted, problems
from controller.section import Section

_Model = TypeVar("_Model", bound=Section)

MOST_BYTES = 1_000_000
_MOST_VALUES = 300_000
_MOST_DEPTH = 40
_MOST_PROBLEMS = 10
_TAG = "tag:yaml.org,2002:"


@dataclass(frozen=True)
class Include:
    """windIO's `!include`, which is followed only where it is needed."""

    path: Path


@dataclass(frozen=True)
class Document:
    path: Path
    data: dict[str, Any]
    lines: dict[Keys, int]

    def place(self, *keys: str | int) -> str:
        """The file, line and key, for the start of a message."""
        line = next((self.lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)
        return f"{self.path}{f' line {line}' if line else ''}{f': {dotted(keys)}' if keys else ''}"

    def validate(self, model: type[_Model]) -> _Model:
        try:
            return model.model_validate(self.data, context={"folder": self.path.parent})
        except ValidationError as error:
            found = [f"{self.place(*keys)}: {cause}" for keys, cause in problems(error, model, self.data)]
        more = [f"and {len(found) - _MOST_PROBLEMS} more"] if found[_MOST_PROBLEMS:] else []
        raise InputError("\n".join(found[:_MOST_PROBLEMS] + more))


def load_yaml(path: Path, model: type[_Model]) -> _Model:
    return read_yaml(path).validate(model)


def read_yaml(path: Path) -> Document:
    with open_text(path, MOST_BYTES) as file:
        # A comment in some other code page does no harm; in a value, _Builder refuses the stand-in.
        text = "".join(decoded(line) or re.sub(r"[^\0-\x7f]", "\ufffd", line) for line in file)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_words(path, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{path} line {line}: there is a control character here. Is this a YAML file?"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply") from None
    if root is None:
        raise InputError(f"{path}: the file is empty")
    builder = _Builder(path)
    if isinstance(root, yaml.SequenceNode):
        # windIO may write its farms as a bare list.
        farms = builder.build(root, ("wind_farm",))
        if farms and all(isinstance(farm, dict) and "layouts" in farm for farm in farms):
            return Document(path, {"wind_farm": farms}, builder.lines)
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: this must be a YAML file of `key: value` lines")
    return Document(path, builder.build(root, ()), builder.lines)


def _syntax_words(path: Path, error: yaml.MarkedYAMLError) -> str:
    """Without PyYAML's excerpt of the line, which may hold a secret."""
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    problem = str(error.problem)
    if "'\\t'" in problem:
        problem = "there is a tab here; indent with spaces"
    elif "mapping values" in problem:
        problem = "a key cannot start here. Check the indentation, and put text that has a colon in quotes"
    elif "escape" in problem:
        problem = "a backslash in double quotes starts an escape; use single quotes or forward slashes"
    elif error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"{path} line {line}: not valid YAML: {problem}"


class _Builder:
    """Plain data from YAML's nodes, noting each value's line."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._count = 0
        self.lines: dict[Keys, int] = {}

    def build(self, node: yaml.Node, keys: Keys) -> Any:
        self._count += 1
        if self._count > _MOST_VALUES or len(keys) > _MOST_DEPTH:
            raise self._error(node, "the file is nested too deeply, or its aliases expand to too many values")
        self.lines.setdefault(keys, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, keys)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*keys, index)) for index, item in enumerate(node.value)]
        return self._scalar(node)

    def _mapping(self, node: yaml.MappingNode, keys: Keys) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "a key must be plain text. Put text that has braces in quotes")
            key = key_node.value
            if key in own:
                raise self._error(key_node, f"{quoted(key)} is already set on line {self.lines[*keys, key]}")
            self.lines[*keys, key] = key_node.start_mark.line + 1
            value = self.build(value_node, (*keys, key))
            if key_node.tag != _TAG + "merge":
                own[key] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._error(key_node, "<< takes a mapping, or a list of them")
                merged = other | merged
        return merged | own

    def _scalar(self, node: yaml.Node) -> Any:
        text, kind = node.value, node.tag.removeprefix(_TAG)
        if "\ufffd" in text:
            raise self._error(node, "the text's encoding is not UTF-8. Save the file as UTF-8")
        if kind == "!include":
            return Include(self._path.parent / text)
        if kind == "null":
            return None
        if kind == "bool":
            return text.lower() in ("true", "yes", "on")
        if kind in ("int", "float"):
            return _number(text)
        if kind not in ("str", "timestamp", "value"):
            raise self._error(node, "YAML tags are not read. Put text that starts with ! in quotes")
        return text

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self._path} line {node.start_mark.line + 1}: {cause}")


def _number(text: str) -> int | float | str:
    """Left as text where a number would lose something: 007 and 1.10 may be names, and 010 is never eight."""
    try:
        number = int(text, 0) if re.fullmatch(r"-?\d+|0[xb]\w+", text) else float(text)
    except ValueError:
        return text
    return number if str(number) == text or text.startswith(("0x", "0b")) else text
