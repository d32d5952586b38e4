"""Turbine types: built in, from curves or from another tool; with generator data and a fatigue table."""

from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from controller.control.reactive.settings import CapabilitySection
from controller.errors import InputError
from controller.files.farm.curves import CurvesFile, Loading, read_curves
from controller.files.farm.fatigue_table import read_fatigue_table
from controller.files.farm.formats.plant import foreign_types, is_foreign
from controller.files.farm.formats.wasp import is_wtg, read_wtg
from controller.files.text import did_you_mean, quoted
from controller.files.yaml_file import read_yaml
from controller.model.catalogue import BUILT_IN, built_in
from controller.model.turbine import TurbineType
from controller.section import RelativePath, Section

_MOST_BASES = 5


class GeneratorSection(Section):
    """A healthy generator's steady rise is `no_load_rise_k + load_rise_k · (I / I_rated)²`."""

    voltage_v: float | None = Field(None, ge=100, le=40_000)
    """Between phases; 690 V if left out. With the power factor, it gives the rated current."""
    power_factor: float | None = Field(None, ge=0.5, le=1)
    """0.98 if left out."""
    no_load_rise_k: float | None = Field(None, ge=0, le=100)
    """0 K if left out."""
    load_rise_k: float | None = Field(None, ge=5, le=200)
    """96 K if left out."""
    time_constant_s: float | None = Field(None, ge=3, le=21_600)
    """3,600 s if left out. The thermal watch measures the true one."""
    stator_carries_reactive: bool | None = None
    """True if left out. False behind a full converter, which gives the reactive current itself."""


class TurbineSection(Section):
    """A turbine-type file; the same keys may stand under `turbine_type` in the farm file."""

    base: str | None = None
    """A built-in type or another type file, to which the other keys are added."""
    name: str | None = None
    rotor_diameter_m: float | None = Field(None, ge=1, le=500)
    hub_height_m: float | None = Field(None, ge=1, le=500)
    rated_kw: float | None = Field(None, gt=0, le=50_000)
    """For curves that do not show it: power as a share of rated, or a windIO turbine with only Cp."""
    min_setpoint_kw: float | None = Field(None, ge=0)
    """The lowest setpoint at which this type runs. If left out, the farm's applies."""
    curves: RelativePath | CurvesFile | None = None
    """A table of wind speed, electrical power and Ct, or a WAsP file. A missing Ct is estimated."""
    generator: GeneratorSection = GeneratorSection()
    reactive: CapabilitySection = CapabilitySection()
    fatigue_table: RelativePath | None = None
    """A table of turbulence, wind_speed_ms, setpoint_kw, tower_del and shaft_del."""

    @model_validator(mode="after")
    def _has_one_rotor(self) -> Self:
        rotor = self.curves, self.rotor_diameter_m, self.hub_height_m
        if isinstance(self.curves, Path) and is_wtg(self.curves) and not self.base and not all(rotor):
            raise ValueError(
                f"a WAsP file gives its own rotor. Write `base: {self.curves.name}`, not `curves`"
            )
        if any(rotor[:2]) if self.base else not all(rotor):
            raise ValueError("give either `base`, or all of `curves`, `rotor_diameter_m` and `hub_height_m`")
        return self


def load_turbine(
    given: str | TurbineSection, folder: Path, place: str, loading: Loading, depth: int = 0
) -> TurbineType:
    """`place` says where `given` is written, and `folder` is that file's."""
    if depth > _MOST_BASES:
        raise InputError(f"{place}: the type files name each other as `base` in a circle")
    if isinstance(given, TurbineSection):
        return _from_section(given, folder, place, loading, depth)
    if given.lower() in BUILT_IN:
        return built_in(given.lower())
    path = folder / given
    if is_wtg(path):
        return read_wtg(path, loading)
    if path.suffix.lower() in (".csv", ".txt", ".tsv", ".xlsx"):
        raise InputError(
            f"{place}: curves alone do not give the rotor's size. "
            f"Write `{{curves: {path.name}, rotor_diameter_m: …, hub_height_m: …}}`"
        )
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        known, guess = ", ".join(BUILT_IN), did_you_mean(given, BUILT_IN)
        raise InputError(
            f"{place}: {quoted(given)} is neither a built-in type ({known}) nor a YAML or .wtg file{guess}"
        )
    document = read_yaml(path)
    if is_foreign(document):
        first, *others = dict.fromkeys(foreign_types(document, loading))
        if others:
            raise InputError(
                f"{place}: {path.name} has several turbine types. Name one turbine's file here, "
                f"or write `layout: {path.name}` and leave `turbine_type` out"
            )
        return first
    section = document.validate(TurbineSection)
    named = section.model_copy(update={"name": section.name or path.stem})
    return _from_section(named, path.parent, document.place("base"), loading, depth)


def _from_curves(source: CurvesFile, diameter_m: float, hub_height_m: float, loading: Loading) -> TurbineType:
    if not is_wtg(source.file):
        return read_curves(source, loading).turbine(source.file.stem, diameter_m, hub_height_m, loading)
    turbine = read_wtg(source.file, loading)
    if abs(turbine.rotor_diameter_m / diameter_m - 1) > 0.02:
        raise InputError(
            f"{source.file}: its rotor has {turbine.rotor_diameter_m:g} m, "
            f"but rotor_diameter_m is {diameter_m:g}"
        )
    return turbine


def _from_section(
    section: TurbineSection, folder: Path, place: str, outer: Loading, depth: int
) -> TurbineType:
    loading = Loading(
        outer.notes, outer.rated_kw or section.rated_kw, outer.hub_height_m or section.hub_height_m
    )
    if section.curves and section.rotor_diameter_m and section.hub_height_m:
        source = CurvesFile(file=section.curves) if isinstance(section.curves, Path) else section.curves
        turbine = _from_curves(source, section.rotor_diameter_m, section.hub_height_m, loading)
    else:
        turbine = load_turbine(section.base or "", folder, place, loading, depth + 1)
    if loading.rated_kw and abs(turbine.rated_kw / loading.rated_kw - 1) > 0.005:
        raise InputError(
            f"{place}: rated_kw is {loading.rated_kw:,g}, but this type's power curve peaks at "
            f"{turbine.rated_kw:,.6g} kW. Leave rated_kw out, or correct the curve"
        )
    table, least_kw = section.fatigue_table, section.min_setpoint_kw
    if least_kw is not None and least_kw >= turbine.rated_kw:
        raise InputError(
            f"{place}: min_setpoint_kw must be below the rated power, {turbine.rated_kw:,.0f} kW"
        )
    return replace(
        turbine,
        name=section.name or turbine.name,
        hub_height_m=section.hub_height_m or turbine.hub_height_m,
        min_setpoint_kw=turbine.min_setpoint_kw if least_kw is None else least_kw,
        generator=replace(turbine.generator, **section.generator.model_dump(exclude_none=True)),
        capability=section.reactive.applied_to(turbine.capability, turbine.rated_kw, place),
        fatigue=read_fatigue_table(table, turbine.rated_kw) if table else turbine.fatigue,
    )
