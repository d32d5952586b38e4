"""YAML files, validated against a section, with errors that name the line."""

from pathlib import Path
from typing import TypeVar

import yaml
from pydantic import ValidationError

from controller.errors import InputError
from controller.section import Section

_Model = TypeVar("_Model", bound=Section)


def load_yaml(path: Path, model: type[_Model]) -> _Model:
    try:
        return model.model_validate(yaml.safe_load(path.read_bytes()), context={"folder": path.parent})
    except (OSError, yaml.YAMLError, ValidationError) as error:
        raise InputError(f"{path}: {error}") from None
