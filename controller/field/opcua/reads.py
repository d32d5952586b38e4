"""OPC UA's Read and Write services, with less work per node than asyncua's general codec needs.

The same nodes are read every cycle and nearly all hold good numbers. So each node is encoded once, and
such numbers are unpacked directly; anything else goes through asyncua.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary, struct_to_binary

from controller.field.devices import NoValue

Result = tuple[ua.VariantType, Any] | NoValue
"""A good value with its type, or why there is none."""

NUMBER_TYPES = {
    ua.VariantType.Boolean: "bool",
    ua.VariantType.SByte: "int8",
    ua.VariantType.Byte: "uint8",
    ua.VariantType.Int16: "int16",
    ua.VariantType.UInt16: "uint16",
    ua.VariantType.Int32: "int32",
    ua.VariantType.UInt32: "uint32",
    ua.VariantType.Int64: "int64",
    ua.VariantType.UInt64: "uint64",
    ua.VariantType.Float: "float32",
    ua.VariantType.Double: "float64",
}
_FORMATS = dict(zip(NUMBER_TYPES, "?bBhHiIqQfd", strict=True))
_HAS_VALUE, _HAS_STATUS, _IS_ARRAY = 1, 2, 0x80
_TIME_BYTES = {4: 8, 8: 8, 16: 2, 32: 2}
"""By bit of the mask: timestamps and their picoseconds. Many servers send them unasked."""
_COUNT = struct.Struct("<2xi")


def _after_the_value(mask: int) -> str:
    skipped = sum(size for bit, size in _TIME_BYTES.items() if mask & bit)
    return f"{'I' if mask & _HAS_STATUS else ''}{skipped}x"


# A DataValue starts with a mask of its parts and the type of its value (OPC 10000-6, 5.2.2.17).
_MASKS = range(_HAS_VALUE, 64, 2)
_PLAIN = {
    bytes([mask, kind.value]): (kind, struct.Struct(f"<2x{code}{_after_the_value(mask)}"))
    for kind, code in _FORMATS.items()
    for mask in _MASKS
}
_ARRAYS = {
    bytes([mask, kind.value | _IS_ARRAY]): (kind, code + _after_the_value(mask))
    for kind, code in _FORMATS.items()
    for mask in _MASKS
}


def encode_item(
    node_id: ua.NodeId, attribute: ua.AttributeIds = ua.AttributeIds.Value, index_range: Any = None
) -> bytes:
    return struct_to_binary(ua.ReadValueId(NodeId=node_id, AttributeId=attribute, IndexRange=index_range))


class _EncodedArray(bytes):
    """Goes out as a byte string, whose length prefix then serves as the array's count of items."""

    items: int

    def __len__(self) -> int:
        return self.items


@dataclass
class _ReadRequest:
    TypeId: ua.NodeId = field(default_factory=lambda: ua.ReadRequest().TypeId)
    RequestHeader: ua.RequestHeader = field(default_factory=ua.RequestHeader)
    MaxAge: ua.Double = field(default=ua.Double(0))
    # A gateway may stamp old values anew, so timestamps prove nothing.
    TimestampsToReturn: ua.TimestampsToReturn = ua.TimestampsToReturn.Neither
    NodesToRead: ua.ByteString = field(default=ua.ByteString(b""))


@dataclass
class _WriteRequest:
    TypeId: ua.NodeId = field(default_factory=lambda: ua.WriteRequest().TypeId)
    RequestHeader: ua.RequestHeader = field(default_factory=ua.RequestHeader)
    NodesToWrite: ua.ByteString = field(default=ua.ByteString(b""))


def _array(items: Sequence[bytes]) -> Any:
    array = _EncodedArray(b"".join(items))
    array.items = len(items)
    return array


def read_request(items: Sequence[bytes]) -> object:
    return _ReadRequest(NodesToRead=_array(items))


def write_request(items: Sequence[bytes]) -> object:
    return _WriteRequest(NodesToWrite=_array(items))


def encode_write(node_id: ua.NodeId, variant: ua.Variant, index_range: Any = None) -> bytes:
    # Some PLCs refuse a write that carries a timestamp or a status.
    value = ua.DataValue(variant, StatusCode=None)
    return struct_to_binary(ua.WriteValue(node_id, ua.AttributeIds.Value, index_range, value))


def number_encoder(node_id: ua.NodeId, kind: ua.VariantType) -> Callable[[float], bytes]:
    """`encode_write` for one number, which is the last thing in the item."""
    number = struct.Struct("<" + _FORMATS[kind])
    head = encode_write(node_id, ua.Variant(0, kind))[: -number.size]
    return lambda raw: head + number.pack(raw)


def decode_write_results(reply: Buffer) -> list[int]:
    """Status codes."""
    count = _count_of_results(reply)
    return list(struct.unpack(f"<{count}I", reply.read(4 * count)))


def _count_of_results(reply: Buffer) -> int:
    nodeid_from_binary(reply)
    struct_from_binary(ua.ResponseHeader, reply).ServiceResult.check()
    return max(int.from_bytes(reply.read(4), "little", signed=True), 0)


def decode_results(reply: Buffer) -> list[Result]:
    count = _count_of_results(reply)
    data, at = bytes(reply), 0
    results: list[Result] = []
    for _ in range(count):
        if plain := _PLAIN.get(data[at : at + 2]):
            kind, layout = plain
            parts = layout.unpack_from(data, at)
            if len(parts) == 1 or not parts[1]:
                results.append((kind, parts[0]))
                at += layout.size
                continue
        elif (array := _ARRAYS.get(data[at : at + 2])) and (length := _COUNT.unpack_from(data, at)[0]) >= 0:
            kind, layout = array[0], struct.Struct(f"<6x{length}{array[1]}")
            parts = layout.unpack_from(data, at)
            if not any(parts[length:]):
                results.append((kind, list(parts[:length])))
                at += layout.size
                continue
        rest = Buffer(data, at)
        results.append(_result(struct_from_binary(ua.DataValue, rest)))
        at = rest.cur_pos
    return results


def _result(value: ua.DataValue) -> Result:
    if value.StatusCode is not None and not value.StatusCode.is_good():
        return NoValue(value.StatusCode.name)
    variant = value.Value
    if variant is None or (variant.Value is None and not variant.is_array):
        return NoValue("the node is empty")
    if variant.Dimensions and len(variant.Dimensions) > 1:
        return NoValue("a matrix is not a list of numbers")
    return variant.VariantType, [] if variant.Value is None else variant.Value


def content(result: Result) -> object:
    return None if isinstance(result, NoValue) else result[1]
