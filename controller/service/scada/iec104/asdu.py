"""The contents of frames (ASDUs): causes, values with their quality, and time tags."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from enum import IntEnum
from typing import Any, NamedTuple

from hat.drivers import iec104
from hat.drivers.iec104.encoder import Encoder

from controller.errors import InputError
from controller.files.farm.iec104 import ValueType
from controller.service.scada.iec104.point_map import RANGES

HEADER_BYTES = 6
"""Type, number of objects, cause, originator, and two for the common address."""
BROADCAST = 0xFFFF
COMMAND_TYPES: dict[int, ValueType] = {
    **{45: "single", 46: "double", 48: "normalized", 49: "scaled", 50: "float"},
    **{58: "single", 59: "double", 61: "normalized", 62: "scaled", 63: "float"},
}
"""Without and with a time tag."""
INTERROGATION, READ, CLOCK_SYNC, TEST = 100, 102, 103, 107
_MOST_BYTES, _MOST_OBJECTS = 249, 127
_TEST_BIT, _NEGATIVE_BIT = 0x80, 0x40
_encoder = Encoder()


class Cause(IntEnum):
    SPONTANEOUS = 3
    REQUEST = 5
    ACTIVATION = 6
    CONFIRMATION = 7
    DEACTIVATION = 8
    DEACTIVATION_CONFIRMATION = 9
    TERMINATION = 10
    INTERROGATED = 20
    UNKNOWN_TYPE = 44
    UNKNOWN_CAUSE = 45
    UNKNOWN_COMMON_ADDRESS = 46
    UNKNOWN_ADDRESS = 47


class Value(NamedTuple):
    address: int
    type: ValueType
    raw: float | None
    """None if unknown."""
    stale: bool
    time: datetime | None


class Request(NamedTuple):
    """A frame from a master, of at least HEADER_BYTES."""

    data: bytes

    @property
    def type(self) -> int:
        return self.data[0]

    @property
    def cause(self) -> int:
        """With the negative bit, which no request has."""
        return self.data[2] & ~_TEST_BIT

    @property
    def originator(self) -> int:
        return self.data[3]

    @property
    def common_address(self) -> int:
        return int.from_bytes(self.data[4:HEADER_BYTES], "little")

    def addressed_to(self, common_address: int) -> "Request":
        return Request(self.data[:4] + common_address.to_bytes(2, "little") + self.data[HEADER_BYTES:])

    def answer(self, cause: Cause, *, negative: bool = False) -> bytes:
        """A station answers with the request itself, under another cause."""
        flags = self.data[2] & _TEST_BIT | (_NEGATIVE_BIT if negative or cause >= Cause.UNKNOWN_TYPE else 0)
        return self.data[:2] + bytes([flags | cause]) + self.data[3:]

    def message(self) -> Any:
        """Its one object, as hat-drivers decodes it. Raises InputError."""
        try:
            (message,) = _encoder.decode(self.data)
            (again,) = _encoder.encode([message])
        except Exception:  # The decoder raises whatever a short frame happens to cause.
            again = b""
        if len(again) != len(self.data):
            raise InputError("the frame does not hold exactly one whole object")
        return message


def commanded_raw(command: Any) -> float:
    """1 for ON and 0 for OFF. Raises InputError."""
    if not isinstance(command, iec104.SingleCommand | iec104.DoubleCommand):
        return float(command.value.value)
    if command.value.name not in ("ON", "OFF"):
        raise InputError("a double command must be ON or OFF")
    return float(command.value.name == "ON")


def frames(
    values: Iterable[Value], cause: Cause, common_address: int, zone: tzinfo, originator: int = 0
) -> Iterator[bytes]:
    """Values of one type share frames; hat-drivers would give each its own."""
    groups: dict[bytes, list[bytes]] = {}
    for value in values:
        tag = value.time and time_tag(value.time, zone)
        message = iec104.DataMsg(False, originator, common_address, value.address, _data(value), tag, cause)
        (frame,) = _encoder.encode([message])
        groups.setdefault(bytes(frame[:HEADER_BYTES]), []).append(frame[HEADER_BYTES:])
    for header, objects in groups.items():
        most = min((_MOST_BYTES - HEADER_BYTES) // len(objects[0]), _MOST_OBJECTS)
        for at in range(0, len(objects), most):
            part = objects[at : at + most]
            yield bytes([header[0], len(part)]) + header[2:] + b"".join(part)


def _data(value: Value) -> Any:
    flags = value.raw is None, value.stale, False, False
    state, quality = "ON" if value.raw else "OFF", iec104.IndicationQuality(*flags)
    if value.type == "single":
        return iec104.SingleData(iec104.SingleValue[state], quality)
    if value.type == "double":
        return iec104.DoubleData(iec104.DoubleValue["INTERMEDIATE" if value.raw is None else state], quality)
    (low, high), raw = RANGES[value.type], value.raw or 0.0
    fitted, quality = (
        min(max(raw, low), high),
        iec104.MeasurementQuality(*flags, not low <= raw <= max(high, 1)),
    )
    if value.type == "scaled":
        return iec104.ScaledData(iec104.ScaledValue(round(fitted)), quality)
    if value.type == "normalized":
        return iec104.NormalizedData(iec104.NormalizedValue(fitted), quality)
    return iec104.FloatingData(iec104.FloatingValue(fitted), quality)


# The library's own conversions of time use the machine's zone.
def time_tag(time: datetime, zone: tzinfo) -> Any:
    local = time.astimezone(zone)
    return iec104.Time(
        size=iec104.TimeSize.SEVEN,
        milliseconds=1000 * local.second + local.microsecond // 1000,
        invalid=False,
        substituted=False,
        minutes=local.minute,
        summer_time=bool(local.dst()),
        hours=local.hour,
        day_of_week=local.isoweekday(),
        day_of_month=local.day,
        months=local.month,
        years=local.year % 100,
    )


def time_of(tag: Any, zone: tzinfo) -> datetime:
    """Raises InputError."""
    try:
        day = 2000 + tag.years, tag.months, tag.day_of_month
        minute = datetime(*day, tag.hours, tag.minutes, tzinfo=zone, fold=int(not tag.summer_time))
    except ValueError:
        minute = None
    if tag.invalid or minute is None:
        raise InputError("its time tag is not valid")
    return minute.astimezone(UTC) + timedelta(milliseconds=tag.milliseconds)
