"""OPC UA's Read service, with less work per node than asyncua's general codec needs.

The same nodes are read every cycle and nearly all hold one good number. So each node is encoded once, and
such numbers are unpacked directly; anything else goes through asyncua.
"""

import struct
from collections.abc import Sequence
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
_HAS_VALUE, _HAS_STATUS = 1, 2
# A DataValue starts with a mask of its parts and the type of its value (OPC 10000-6, 5.2.2.17).
_PLAIN = {
    bytes([mask, kind.value]): (kind, struct.Struct(f"<2x{code}{status}"))
    for kind, code in _FORMATS.items()
    for mask, status in ((_HAS_VALUE, ""), (_HAS_VALUE | _HAS_STATUS, "I"))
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


def read_request(items: Sequence[bytes]) -> object:
    nodes: Any = _EncodedArray(b"".join(items))
    nodes.items = len(items)
    return _ReadRequest(NodesToRead=nodes)


def decode_results(reply: Buffer) -> list[Result]:
    nodeid_from_binary(reply)
    struct_from_binary(ua.ResponseHeader, reply).ServiceResult.check()
    (count,) = struct.unpack("<i", reply.read(4))
    data, at = bytes(reply), 0
    results: list[Result] = []
    for _ in range(count):
        if plain := _PLAIN.get(data[at : at + 2]):
            kind, layout = plain
            value, *status = layout.unpack_from(data, at)
            if not any(status):
                results.append((kind, value))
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
