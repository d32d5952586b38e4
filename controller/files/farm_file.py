"""The farm file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from controller.control.rules.checks import check_rules
from controller.control.rules.settings import MOST_RULES, RuleSettings
from controller.control.rules.site import SiteSettings
from controller.control.settings import ControlSettings, GridSettings
from controller.dispatch.settings import DispatchSettings
from controller.errors import InputError
from controller.field.settings import FieldSections
from controller.files.farm.code_table import load_code_table
from controller.files.farm.curves import Loading
from controller.files.farm.fleet import assign_types
from controller.files.farm.formats.plant import foreign_layout, foreign_types, is_plant
from controller.files.farm.layout import Layout, LayoutFile, Position
from controller.files.farm.layout_table import read_layout_table
from controller.files.farm.service_sections import ServiceSections
from controller.files.farm.turbine_type import TurbineSection, load_turbine
from controller.files.text import printable, quoted
from controller.files.yaml_file import Document, read_yaml
from controller.health.codes import DEFAULT_CODES, FaultCodeTable
from controller.health.settings import HealthSettings
from controller.model.farm import Farm
from controller.model.turbine import TurbineType
from controller.model.wake_settings import WakeSection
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
    Discriminator(
        _shape,
        custom_error_type="one_type",
        custom_error_message="this is one type; put several under `turbine_types`",
    ),
]


class FarmFile(FieldSections, ServiceSections):
    """A wind farm and its controller. Paths are relative to this file."""

    version: Annotated[Literal[1], BeforeValidator(lambda value: 1 if value == "1" else value)]
    name: str = Field(min_length=1, max_length=200)
    turbine_type: _TurbineType | None = None
    """nrel-5mw, v80 or swt-2.3-93; a type, FLORIS, windIO or WAsP file; or a type file's keys.

    It is for turbines that name no type."""
    turbine_types: dict[str, _TurbineType] = Field({}, max_length=100)
    """More types, by the names that the layout's `type` gives."""
    layout: _Layout
    """A table of name, x and y (or latitude and longitude); a FLORIS or windIO file; or a list."""
    site: SiteSettings = SiteSettings()
    wake: WakeSection = WakeSection()
    dispatch: DispatchSettings = DispatchSettings()
    health: HealthSettings = HealthSettings()
    grid: GridSettings = GridSettings()
    control: ControlSettings = ControlSettings()
    rules: list[RuleSettings] = Field([], max_length=MOST_RULES)
    """Permit conditions that limit or stop turbines."""


@dataclass(frozen=True)
class Site:
    """A farm file and everything that it names, loaded."""

    path: Path
    settings: FarmFile
    farm: Farm
    fault_codes: FaultCodeTable = DEFAULT_CODES
    notes: tuple[str, ...] = ()
    """What the files left open and was estimated. Show these to the user."""


def load_site(path: Path) -> Site:
    """A FLORIS input or windIO plant stands for a farm file with its layout and types, and nothing else."""
    document, loading = read_yaml(path), Loading([])
    if is_plant(document):
        least = {"version": 1, "name": path.stem, "turbine_type": path.name, "layout": path.name}
        settings = Document(path, least, {}).validate(FarmFile)
        defaults, named, layout = foreign_types(document, loading), {}, foreign_layout(document)
    else:
        settings = document.validate(FarmFile)
        defaults, named = (
            _default_types(settings, document, loading),
            _named_types(settings, document, loading),
        )
        layout = _load_layout(settings, document, loading.notes)
    types = assign_types(layout, named, defaults)
    own_types = types if len(set(types)) > 1 else ()
    turbine = defaults[0] if defaults and defaults[0] in types else types[0]
    wake = settings.wake
    farm = Farm(
        settings.name,
        turbine,
        tuple(layout.names),
        layout.x_m,
        layout.y_m,
        wake.decay,
        own_types,
        wake.model,
        wake.averaged_over_deg,
        wake.steering,
    )
    layout.check(farm.rotor_diameters_m)
    if (reactive := settings.grid.reactive) and abs(reactive.kvar) > 2 * farm.rated_kw:
        place = document.place("grid", "reactive", "kvar")
        raise InputError(f"{place}: this is far beyond the rated {farm.rated_kw:,.0f} kW. Is it in kvar?")
    codes = load_code_table(settings.health.fault_codes) if settings.health.fault_codes else DEFAULT_CODES
    notes = [*loading.notes, *_code_notes(settings, codes), *_reactive_notes(settings)]
    extra_tags = settings.extra_tag_names() if settings.links else None
    notes += check_rules(settings.rules, settings.site, farm, extra_tags, document.place)
    return Site(path, settings, farm, codes, tuple(map(printable, dict.fromkeys(notes))))


def _code_notes(settings: FarmFile, codes: FaultCodeTable) -> Iterator[str]:
    own_tags = [name for name, link in settings.links.items() if link.tags and link.tags.fault_codes]
    if own_tags and codes is DEFAULT_CODES:
        yield (
            f"The fault codes of link {own_tags[0]} are graded by the simulator's table, in which 301 "
            "stops a turbine. For real turbines, set `health.fault_codes` to the maker's table."
        )
    if settings.links and codes.has_pairs:
        yield (
            "The code table has main:sub codes, so each link's first fault-code tag is taken as the main "
            "code, and its second as the sub code."
        )
    if settings.links and (texts := [rule.text for rule in codes.rules if rule.text]):
        yield (
            f"The code table has rows with a text in place of a code, such as {quoted(texts[0])}. "
            "They grade status logs only: a PLC reports numbers."
        )


def _reactive_notes(settings: FarmFile) -> Iterator[str]:
    if not (settings.grid.reactive and settings.links):
        return
    for name, link in settings.links.items():
        if link.turbines and link.tags and not dict(link.tags)["reactive_setpoint_kvar"]:
            yield f"Link {name} has no tag reactive_setpoint_kvar, so its turbines get no reactive setpoint."
    if not settings.meter or (settings.meter.tags and not dict(settings.meter.tags)["reactive_kvar"]):
        yield "No meter gives reactive_kvar, so reactive power at the grid connection is only estimated."


def _plant_file(layout: Path | list[Position] | LayoutFile) -> Path | None:
    """The layout's file, if that is FLORIS's or windIO's."""
    path = layout.file if isinstance(layout, LayoutFile) else layout
    return path if isinstance(path, Path) and path.suffix.lower() in (".yaml", ".yml", ".json") else None


def _default_types(settings: FarmFile, document: Document, loading: Loading) -> list[TurbineType]:
    """A FLORIS or windIO layout brings its own types, unless the farm file names others."""
    given, folder, plant = settings.turbine_type, document.path.parent, _plant_file(settings.layout)
    if plant and (
        folder / given == plant if isinstance(given, str) else not (given or settings.turbine_types)
    ):
        plant_document = read_yaml(plant)
        return foreign_types(plant_document, loading) if is_plant(plant_document) else []
    if given is not None:
        return [load_turbine(given, folder, document.place("turbine_type"), loading)]
    if not settings.turbine_types and not isinstance(settings.layout, list):
        raise InputError(f"{document.place('turbine_type')}: this key is required")
    return []


def _named_types(settings: FarmFile, document: Document, loading: Loading) -> dict[str, TurbineType]:
    named = {}
    for name, given in settings.turbine_types.items():
        turbine = load_turbine(given, document.path.parent, document.place("turbine_types", name), loading)
        has_name = isinstance(given, TurbineSection) and given.name
        named[name] = turbine if has_name else replace(turbine, name=name)
    return named


def _load_layout(settings: FarmFile, document: Document, notes: list[str]) -> Layout:
    given, with_types = settings.layout, bool(settings.turbine_types)
    if isinstance(given, list):
        x_m, y_m = np.array([row.x for row in given]), np.array([row.y for row in given])
        places = [document.place("layout", index) for index in range(len(given))]
        types = [(row.type or "").strip() for row in given]
        return Layout([row.name.strip() for row in given], x_m, y_m, places, types)
    source = LayoutFile(file=given) if isinstance(given, Path) else given
    if _plant_file(source):
        return foreign_layout(read_yaml(source.file), source.coordinates, with_types=with_types)
    return read_layout_table(source, notes, with_types=with_types)


def json_schema() -> dict[str, Any]:
    """For editors, which then complete keys and mark mistakes."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **FarmFile.model_json_schema(), "title": "farmctl farm file"}
