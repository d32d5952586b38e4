"""The farm file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from controller.control.settings import ControlSettings, GridSettings
from controller.dispatch.settings import DispatchSettings
from controller.field.settings import FieldSections
from controller.files.service_sections import ServiceSections
from controller.files.yaml_file import load_yaml
from controller.health.codes import DEFAULT_CODES, FaultCodeTable
from controller.health.settings import HealthSettings
from controller.model.catalogue import built_in
from controller.model.farm import Farm
from controller.section import RelativePath, Section


class Position(Section):
    name: str
    x: float
    y: float


class WakeSection(Section):
    decay: float = Field(0.05, gt=0, le=0.5)


class FarmFile(FieldSections, ServiceSections):
    version: Literal[1]
    name: str
    turbine_type: str
    layout: RelativePath | list[Position]
    wake: WakeSection = WakeSection()
    dispatch: DispatchSettings = DispatchSettings()
    health: HealthSettings = HealthSettings()
    grid: GridSettings = GridSettings()
    control: ControlSettings = ControlSettings()


@dataclass(frozen=True)
class Site:
    """A farm file and everything that it names, loaded."""

    path: Path
    settings: FarmFile
    farm: Farm
    fault_codes: FaultCodeTable = DEFAULT_CODES


def load_site(path: Path) -> Site:
    settings = load_yaml(path, FarmFile)
    rows = settings.layout
    if isinstance(rows, Path):
        lines = [line.split(",") for line in rows.read_text().splitlines() if line[0] != "#"]
        rows = [Position(name=name, x=float(x), y=float(y)) for name, x, y in lines[1:]]
    x, y = np.array([(row.x, row.y) for row in rows]).T.copy()
    names = tuple(row.name for row in rows)
    farm = Farm(settings.name, built_in(settings.turbine_type), names, x, y, settings.wake.decay)
    return Site(path, settings, farm)
