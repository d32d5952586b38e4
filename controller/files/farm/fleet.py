"""Which type each turbine of a layout has."""

from collections.abc import Mapping, Sequence

from controller.errors import InputError
from controller.files.farm.layout import Layout
from controller.files.tables.header import key
from controller.files.text import did_you_mean, quoted
from controller.model.catalogue import BUILT_IN, built_in
from controller.model.turbine import TurbineType


def assign_types(
    layout: Layout, named: Mapping[str, TurbineType], defaults: Sequence[TurbineType]
) -> tuple[TurbineType, ...]:
    """`defaults` are for turbines that name no type: none, one for all, or one for each turbine."""
    wanted = layout.types or [""] * len(layout.names)
    found: dict[str, TurbineType] = {}
    types = []
    for index, (name, place) in enumerate(zip(wanted, layout.places, strict=True)):
        if name:
            if name not in found:
                found[name] = _called(name, named, place)
            types.append(found[name])
        elif defaults:
            types.append(defaults[index % len(defaults)])
        else:
            raise InputError(
                f"{place}: {quoted(layout.names[index])} has no type. "
                "Give it a `type`, or give the farm file a `turbine_type`"
            )
    return tuple(types)


def _called(name: str, named: Mapping[str, TurbineType], place: str) -> TurbineType:
    if name in named:
        return named[name]
    alike = [other for other in named if key(other) == key(name)]
    if len(alike) == 1:
        return named[alike[0]]
    if not alike and name.lower() in BUILT_IN:
        return built_in(name.lower())
    known = ", ".join(map(quoted, list(named)[:12])) or "no types"
    raise InputError(
        f"{place}: the type {quoted(name)} is not in `turbine_types`, which has {known}"
        + did_you_mean(name, [*named, *BUILT_IN])
    )
