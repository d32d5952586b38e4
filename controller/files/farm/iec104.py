"""The `scada.iec104` section of the farm file."""

from collections import Counter
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from controller.control.rules.site import SiteSettings
from controller.files.farm.scada_access import PointSettings, WriterOrAddress, check_listed_once
from controller.section import RelativePath, Section

ValueType = Literal["float", "scaled", "normalized", "single", "double"]
SWITCHES = "single", "double"
_LAST_ADDRESS = 2**24 - 1


class Iec104Point(PointSettings):
    address: int = Field(ge=1, le=_LAST_ADDRESS)
    """The information object address. A point that can be written is a command there."""
    type: ValueType | None = None
    """`single` with a `value`, and else `float`, if left out."""
    value: float | None = None
    """What ON stands for, in the point's unit."""
    mirror: int | None = Field(None, ge=1, le=_LAST_ADDRESS)
    """For a command: the address at which the value in force is reported."""
    select: bool = False
    """For a command: it must be selected before it is executed."""
    deadband: float | None = Field(None, ge=0)
    """A smaller change of the raw value is not sent. 0.1 % of rated power for a power, if left out."""
    period_s: float | None = Field(None, ge=1, le=86400)
    """The value is also sent this often when it does not change."""
    not_set: float | None = Field(None, ge=-3e38, le=3e38)
    """The raw value for "no limit". The point's own, if left out."""

    @property
    def value_type(self) -> ValueType:
        return self.type or ("float" if self.value is None else "single")

    @model_validator(mode="after")
    def _suits_its_type(self) -> Self:
        if self.value_type not in SWITCHES and self.value is not None:
            raise ValueError("value belongs to type: single or double")
        if self.value_type in SWITCHES and (self.deadband is not None or self.not_set is not None):
            raise ValueError(f"a point of type {self.value_type} has no deadband and no not_set")
        return self


class Iec104Tls(Section):
    certificate: RelativePath
    """PEM, with its chain."""
    private_key: RelativePath
    """PEM, without a passphrase."""
    trusted: RelativePath | None = None
    """A PEM file with the masters' certificates, or their authority's. With it, a master must show one."""


class Iec104Settings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(2404, ge=1, le=65535)
    common_address: int = Field(1, ge=1, le=65534)
    allow_from: list[WriterOrAddress] = Field(min_length=1)
    """Who may connect: each an address or network, or `{address, sources}`."""
    points: list[Iec104Point] = Field(min_length=1, max_length=20_000)
    tls: Iec104Tls | None = None
    time_zone: str = Field("UTC", max_length=64)
    """Of the time tags."""
    interrogation_time_tags: bool = False
    """Interrogated values have time tags too."""
    select_timeout_s: float = Field(10, gt=0, le=600)
    max_command_age_s: float | None = Field(None, gt=0)
    """A command whose time tag is further than this from our clock is refused."""
    t1_s: float = Field(15, ge=1, le=255)
    """A frame must be acknowledged within this time."""
    t2_s: float = Field(10, gt=0, le=255)
    """We acknowledge within this time."""
    t3_s: float = Field(20, ge=1, le=172_800)
    """The link is tested this often."""
    k: int = Field(12, ge=1, le=32767)
    """The most frames that we send unacknowledged."""
    w: int = Field(8, ge=1, le=32767)
    """We acknowledge after this many frames."""

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            SiteSettings(time_zone=name)
        except ValueError:
            raise ValueError(f"{name!r} is not a time zone. Write a name such as Europe/Berlin") from None
        return name

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        check_listed_once(self.allow_from, "allow_from")
        used = Counter(at for one in self.points for at in (one.address, one.mirror) if at)
        if twice := [address for address, count in used.items() if count > 1]:
            raise ValueError(f"points: the address {twice[0]} is used twice")
        if self.t2_s >= self.t1_s:
            raise ValueError(f"t2_s ({self.t2_s:g}) must be less than t1_s ({self.t1_s:g})")
        return self
