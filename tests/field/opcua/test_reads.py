"""The quick codec against asyncua's own."""

from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_to_binary

from controller.field.devices import NoValue
from controller.field.maps.number_types import INTEGER_RANGES
from controller.field.opcua.reads import NUMBER_TYPES, decode_results, encode_item, read_request

NOW = datetime(2030, 1, 1, tzinfo=UTC)


def decoded(*values):
    return decode_results(Buffer(struct_to_binary(ua.ReadResponse(Results=list(values)))))


def test_a_request_is_byte_for_byte_that_of_asyncua():
    nodes = [ua.NodeId("Süd;1", 2), ua.NodeId(70000, 3), ua.NodeId(5)]
    ours = read_request([encode_item(node) for node in nodes])
    items = [ua.ReadValueId(node, ua.AttributeIds.Value) for node in nodes]
    parameters = ua.ReadParameters(0, ua.TimestampsToReturn.Neither, items)
    theirs = ua.ReadRequest(RequestHeader=ours.RequestHeader, Parameters=parameters)
    assert struct_to_binary(ours) == struct_to_binary(theirs)


@pytest.mark.parametrize(
    "extras",
    [
        {},
        {"StatusCode": None},
        {"StatusCode": None, "ServerTimestamp": NOW},
        {"SourceTimestamp": NOW, "ServerTimestamp": NOW, "SourcePicoseconds": 7, "ServerPicoseconds": 9},
    ],
)
def test_every_type_comes_back_as_it_went_in(extras):
    samples = [
        (kind, value)
        for kind, name in NUMBER_TYPES.items()
        for value in INTEGER_RANGES.get(name, [True] if name == "bool" else [-1.5])
    ]
    samples[3:3] = [
        (ua.VariantType.String, "Run"),
        (ua.VariantType.Int32, [1, 2]),
        (ua.VariantType.Int32, []),
        (ua.VariantType.Double, [0.0, -2.5, 3.0]),
    ]
    assert decoded(*(ua.DataValue(ua.Variant(value, kind), **extras) for kind, value in samples)) == samples


@pytest.mark.parametrize("status", ["BadSensorFailure", "UncertainLastUsableValue"])
@pytest.mark.parametrize("value", [3.0, [3.0, 0.0]])
def test_a_number_that_is_not_good_is_no_value(status, value):
    doubtful = ua.DataValue(ua.Variant(value), ua.StatusCode(getattr(ua.StatusCodes, status)), NOW)
    assert decoded(doubtful, ua.DataValue(ua.Variant(4.0))) == [NoValue(status), (ua.VariantType.Double, 4.0)]
