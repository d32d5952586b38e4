"""The sections of the farm file that say how to reach the PLCs."""

from functools import reduce
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from controller.field.maps.extra_tags import ExtraTags, extra_map
from controller.field.maps.tags import MeterTags
from controller.field.modbus.settings import ModbusLink, UnitId
from controller.field.opcua.settings import OpcuaLink
from controller.model.signals import METER_SIGNALS, TURBINE_SIGNALS
from controller.section import Section

__all__ = ["CAPABILITIES", "FieldSections", "Link", "MeterSettings", "ModbusLink", "OpcuaLink"]

CAPABILITIES = frozenset(
    signal.needs for signal in (*TURBINE_SIGNALS.values(), *METER_SIGNALS.values()) if signal.needs
)
"""The keys of the farm file that bring more signals into the default maps."""

Link = OpcuaLink | ModbusLink


def _protocol_of(link: object) -> str:
    return str(link.get("protocol") if isinstance(link, dict) else getattr(link, "protocol", None))


_EitherLink = Annotated[
    Annotated[OpcuaLink, Tag("opcua")] | Annotated[ModbusLink, Tag("modbus")],
    Discriminator(
        _protocol_of,
        custom_error_type="protocol",
        custom_error_message="a link needs protocol: opcua or protocol: modbus",
    ),
]


class MeterSettings(Section):
    """The meter at the grid connection."""

    link: str
    """The link that reaches it. A link for the meter alone has `turbines: []`."""
    unit_id: UnitId = 247
    """On a Modbus link."""
    tags: MeterTags | None = None
    """Replaces the whole default map."""
    poll_s: float | None = Field(0.1, ge=0.02, le=10)
    """How often its frequency is read between two cycles. Null reads it only with the turbines."""
    extra_tags: ExtraTags = {}  # noqa: RUF012
    """Further tags for rules. They count for each turbine that has no tag of the same name."""


class FieldSections(Section):
    """Top-level keys of the farm file."""

    links: dict[str, _EitherLink] = {}  # noqa: RUF012
    """The ways to the PLCs, by a name of your choice. Each turbine is on one."""
    meter: MeterSettings | None = None
    """Without one, the farm's power is the turbines' sum."""

    def capabilities(self) -> frozenset[str]:
        """Those of CAPABILITIES that this farm file sets."""

        def below(section: object, key: str) -> object:
            return getattr(section, key, None)

        return frozenset(key for key in CAPABILITIES if reduce(below, key.split("."), self))  # type: ignore[arg-type]

    def extra_tag_names(self) -> set[str]:
        return {name for owner in (*self.links.values(), self.meter) if owner for name in owner.extra_tags}

    @model_validator(mode="after")
    def _meter_has_a_link(self) -> Self:
        if self.meter:
            if self.meter.link not in self.links:
                known = ", ".join(self.links) or "none"
                raise ValueError(f"meter.link: there is no link {self.meter.link!r} (links: {known})")
            try:
                if self.meter.tags:
                    self.links[self.meter.link].check_tags(self.meter.tags)
                if self.meter.extra_tags:
                    self.links[self.meter.link].check_tags(extra_map(self.meter.extra_tags))
            except ValueError as error:
                raise ValueError(f"meter.tags: {error}") from None
        return self
