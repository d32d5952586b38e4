"""The farm file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from controller.control.settings import ControlSettings, GridSettings
from controller.dispatch.settings import DispatchSettings
from controller.field.settings import FieldSections
from controller.files.farm.code_table import load_code_table
from controller.files.farm.foreign import foreign_layout, foreign_turbine, is_plant
from controller.files.farm.layout import Layout, LayoutFile, Position, read_layout_table
from controller.files.farm.service_sections import ServiceSections
from controller.files.farm.turbine_type import TurbineSection, load_turbine
from controller.files.yaml_file import Document, read_yaml
from controller.health.codes import DEFAULT_CODES, FaultCodeTable
from controller.health.settings import HealthSettings
from controller.model.farm import Farm
from controller.section import RelativePath, Section


def _shape(value: object) -> str:
    """Which form of a key the user meant, so that errors speak of that one only."""
    return (
        "<list>" if isinstance(value, list) else "<keys>" if isinstance(value, dict | Section) else "<text>"
    )


_Layout = Annotated[
    Annotated[RelativePath, Tag("<text>")]
    | Annotated[list[Position], Field(min_length=1), Tag("<list>")]
    | Annotated[LayoutFile, Tag("<keys>")],
    Discriminator(_shape),
]
_TurbineType = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[TurbineSection, Tag("<keys>")],
    Discriminator(_shape, custom_error_type="one_type", custom_error_message="a farm has one turbine type"),
]


class WakeSection(Section):
    decay: float = Field(0.05, gt=0, le=0.5)
    """How fast Jensen's wake widens: about 0.04 offshore and 0.075 on land."""


class FarmFile(FieldSections, ServiceSections):
    """A wind farm and its controller. Paths are relative to this file."""

    version: Literal[1]
    name: str = Field(min_length=1, max_length=200)
    turbine_type: _TurbineType
    """nrel-5mw, v80 or swt-2.3-93; a type file, FLORIS file or windIO file; or a type file's keys."""
    layout: _Layout
    """A table of name, x and y (or latitude and longitude); a FLORIS or windIO file; or a list."""
    wake: WakeSection = WakeSection()
    dispatch: DispatchSettings = DispatchSettings()
    health: HealthSettings = HealthSettings()
    grid: GridSettings = GridSettings()
    control: ControlSettings = ControlSettings()

    @model_validator(mode="after")
    def _windings_can_be_watched(self) -> Self:
        """Or such turbines would run at the cautious limit for good, as if their sensors had failed."""
        for name, link in self.links.items():
            if self.health.thermal.enabled and link.turbines and link.tags and not link.tags.winding_c:
                raise ValueError(
                    f"links.{name}.tags has no winding_c, which the thermal watch needs. "
                    "Add it, or write `health: {thermal: {enabled: false}}`"
                )
        return self


@dataclass(frozen=True)
class Site:
    """A farm file and everything that it names, loaded."""

    path: Path
    settings: FarmFile
    farm: Farm
    fault_codes: FaultCodeTable = DEFAULT_CODES


def load_site(path: Path) -> Site:
    """A FLORIS input or windIO plant stands for a farm file with its layout and turbine, and nothing else."""
    document = read_yaml(path)
    if is_plant(document):
        least = {"version": 1, "name": path.stem, "turbine_type": path.name, "layout": path.name}
        settings = Document(path, least, {}).validate(FarmFile)
        turbine, layout = foreign_turbine(document), foreign_layout(document)
    else:
        settings = document.validate(FarmFile)
        turbine = load_turbine(settings.turbine_type, path.parent, document.place("turbine_type"))
        layout = _load_layout(settings.layout, document)
    layout.check(turbine.rotor_diameter_m)
    farm = Farm(settings.name, turbine, tuple(layout.names), layout.x_m, layout.y_m, settings.wake.decay)
    codes = settings.health.fault_codes
    return Site(path, settings, farm, load_code_table(codes) if codes else DEFAULT_CODES)


def _load_layout(given: Path | list[Position] | LayoutFile, document: Document) -> Layout:
    if isinstance(given, list):
        x_m, y_m = np.array([row.x for row in given]), np.array([row.y for row in given])
        places = [document.place("layout", index) for index in range(len(given))]
        return Layout([row.name.strip() for row in given], x_m, y_m, places)
    source = LayoutFile(file=given) if isinstance(given, Path) else given
    if source.file.suffix.lower() in (".yaml", ".yml", ".json"):
        return foreign_layout(read_yaml(source.file), source.coordinates)
    return read_layout_table(source)


def json_schema() -> dict[str, Any]:
    """For editors, which then complete keys and mark mistakes."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **FarmFile.model_json_schema(), "title": "farmctl farm file"}
