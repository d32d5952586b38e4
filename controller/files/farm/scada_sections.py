"""The `scada` section of the farm file: the servers that the site's SCADA talks to."""

import struct
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from controller.field.secrets import Certificates, Secret
from controller.files.farm.iec104 import Iec104Settings
from controller.files.farm.scada_access import (
    Account,
    Name,
    PointSettings,
    Writer,
    WriterOrAddress,
    check_listed_once,
    find_writer,
    is_loopback,
)
from controller.section import Section

REGISTER_FORMATS = {
    **{"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q"},
    **{"float32": "f", "float64": "d"},
}
"""For `struct`."""


class RegisterSettings(PointSettings):
    address: int = Field(ge=0, le=65535)
    """Of its first register, counted from 0."""
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = "float32"
    not_set: float | None = None
    """The raw value for "no limit". −1 if left out, or an unsigned type's highest value."""

    @property
    def end(self) -> int:
        return self.address + struct.calcsize(">" + REGISTER_FORMATS[self.type]) // 2

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.end > 65536:
            raise ValueError(f"a {self.type} at {self.address} goes past the last register, 65535")
        if self.not_set is not None:
            is_integer = "int" in self.type and self.not_set.is_integer()
            try:
                struct.pack(
                    ">" + REGISTER_FORMATS[self.type], int(self.not_set) if is_integer else self.not_set
                )
            except (struct.error, OverflowError):
                raise ValueError(f"not_set: the type {self.type} cannot hold {self.not_set:g}") from None
        return self


class OpcuaUser(Account):
    password: Secret


class OpcuaServerSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(4840, ge=1, le=65535)
    certificates: Certificates | None = None
    """Turns on encryption. Needed beyond loopback."""
    users: dict[Name, OpcuaUser] = {}  # noqa: RUF012
    """Without users, clients are anonymous and can only read."""

    @model_validator(mode="after")
    def _is_encrypted_beyond_loopback(self) -> Self:
        if self.certificates is None and not is_loopback(self.host):
            raise ValueError(
                "beyond loopback the server needs certificates; `farmctl certificates` makes them"
            )
        return self


class ModbusServerSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(5020, ge=1, le=65535)
    word_order: Literal["high-first", "low-first"] = "high-first"
    write_from: list[WriterOrAddress] = []  # noqa: RUF012
    """Who may write: each an address or network, or `{address, sources}`. Nobody, if left out."""
    points: list[RegisterSettings] | None = Field(None, min_length=1)
    """The site's own register map, in place of the default one."""

    def writer(self, peer: str) -> Writer | None:
        return find_writer(self.write_from, peer)

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        for first, second in pairwise(sorted(self.points or (), key=lambda one: one.address)):
            if second.address < first.end:
                raise ValueError(
                    f"points: {first.point} and {second.point} both use register {second.address}"
                )
        check_listed_once(self.write_from, "write_from")
        return self


class ScadaSettings(Section):
    """Each server is off unless its section is there."""

    opcua: OpcuaServerSettings | None = None
    modbus: ModbusServerSettings | None = None
    iec104: Iec104Settings | None = None
