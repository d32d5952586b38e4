"""The keys of a Modbus link."""

from typing import Annotated, Literal

from pydantic import Field

from controller.field.link_settings import LinkSettings
from controller.field.maps.tags import ByteOrder, TagMap, WordOrder

UnitId = Annotated[int, Field(ge=0, le=255)]

MAX_REGISTERS = 125
MAX_GAP = 32  # Reading a few unused registers is cheaper than another request.


class ModbusLink(LinkSettings):
    protocol: Literal["modbus"]
    host: str
    """With {name}, {number}, {index} or {id} in it, each turbine has a server."""
    port: int = Field(502, ge=1, le=65535)
    framing: Literal["tcp", "rtu"] = "tcp"
    """`rtu` for a serial server that passes RTU frames through TCP. It gets one connection."""
    unit_id: UnitId = 1
    """Of the first turbine at a host. The next ones count up, unless there is a `stride`."""
    unit_ids: dict[str, UnitId] = {}  # noqa: RUF012
    """By turbine, where they do not count up."""
    stride: int | None = Field(None, ge=1, le=65535)
    """The turbines share one unit, each this many registers after the one before."""
    address_base: Literal[0, 1, 40001] | None = None
    """What the manual calls the first register. With 40001, input registers start at 30001."""
    word_order: WordOrder = "high-first"
    byte_order: ByteOrder = "normal"
    """`swapped` if each register has its low byte first."""
    timeout_s: float = Field(0.5, ge=0.02, le=30)
    connections: int = Field(4, ge=1, le=32)
    """At most this many to a host, so that a silent unit does not hold up the others."""
    write_function: Literal[6, 16] | None = None
    """6 writes one register at a time. If left out, 16 is tried first and 6 when that fails."""
    max_registers: int = Field(MAX_REGISTERS, ge=1, le=MAX_REGISTERS)
    """The most registers that one request reads."""
    max_gap: int = Field(MAX_GAP, ge=0, le=MAX_REGISTERS)
    """The most unused registers that a request reads between two tags."""
    pause_after_connect_s: float = Field(0, ge=0, le=30)
    pause_between_requests_s: float = Field(0, ge=0, le=5)
    """From a reply to the next request. With a pause, the link has one connection."""

    def check_tags(self, tags: TagMap) -> None:
        for signal, tag in tags.tags():
            if tag.address is None:
                raise ValueError(f"{signal} needs an address and a type, since the link is Modbus")
        if self.address_base is None:
            raise ValueError("the link needs an address_base: does the manual count from 0, 1 or 40001?")

    def connection_keys(self) -> tuple[str, ...]:
        return "timeout_s", "connections", "framing", "pause_after_connect_s", "pause_between_requests_s"
