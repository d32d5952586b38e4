import pytest
from pydantic import ValidationError

from controller.control.settings import Source
from controller.errors import InputError
from controller.files.farm.scada_sections import ModbusServerSettings, OpcuaUser
from controller.service.commands.catalogue import COMMANDS
from controller.service.commands.command import Author, ForbiddenError
from controller.service.commands.farm import Confirm, SetDemand, SetEmergency, SetReserve, SetStrategy
from controller.service.commands.reactive.command import SetReactive
from controller.service.commands.schedule import RemoveSchedule, SetSchedule
from controller.service.commands.turbine import (
    Exclude,
    Include,
    RemoveOverride,
    ResetBaseline,
    ResetLatch,
    SetOverride,
)
from tests.support import mixed_farm

GRID, MARKET = (SetDemand(power_kw=None, source=source) for source in ("grid", "market"))
EMERGENCY = SetEmergency(power_kw=0)
OPERATORS = [
    *(SetDemand(power_kw=0), SetReserve(power_kw=0), SetStrategy(name="auto"), Confirm(), EMERGENCY),
    *(SetOverride(limit_kw=0, reason="x"), RemoveOverride(), Exclude(), Include()),
    *(ResetLatch(), ResetBaseline()),
]
ALL = [GRID, MARKET, *OPERATORS]


@pytest.mark.parametrize(
    ("sources", "allowed"),
    [
        (None, ALL),
        ((), []),
        (("grid",), [GRID]),
        (("market",), [MARKET]),
        (("grid", "emergency"), [GRID, EMERGENCY]),
        (("operator",), OPERATORS),
    ],
)
async def test_an_author_gives_only_the_commands_of_its_sources(bench, sources, allowed):
    for command in ALL:
        before = bench.handler.stored
        if command in allowed:
            await bench.give(command, author=Author("them", sources))
        else:
            with pytest.raises(ForbiddenError, match="them may set only"):
                await bench.give(command, author=Author("them", sources))
            assert bench.handler.stored is before


def test_every_other_command_is_the_operators_alone():
    by_source = SetDemand, SetEmergency, SetSchedule, RemoveSchedule
    others = [kind for kind in COMMANDS if kind not in by_source and kind.kind != "reactive"]
    assert {kind.model_construct().rights() for kind in others} == {("operator",)}


def test_the_smallest_network_that_holds_a_writer_gives_its_sources():
    market = {"address": "127.0.0.2", "sources": "market"}
    for write_from in ["127.0.0.0/24", market], [market, "127.0.0.0/24"]:
        settings = ModbusServerSettings(write_from=write_from)
        assert settings.writer("127.0.0.2").sources == ("market",)
        assert settings.writer("127.0.0.3").sources is None
        assert settings.writer("127.0.1.2") is settings.writer("::1") is None


def test_contradicting_rights_are_refused():
    assert ModbusServerSettings(write_from=["127.0.0.2", "127.0.0.2"]).writer("127.0.0.2")
    with pytest.raises(ValidationError, match=r"write_from: 127.0.0.2/32 is listed twice"):
        ModbusServerSettings(write_from=["127.0.0.2", {"address": "127.0.0.2", "sources": ["market"]}])
    with pytest.raises(ValidationError, match="a viewer cannot set"):
        OpcuaUser(role="viewer", sources=["grid"], password={"env": "X"})


async def test_an_override_is_checked_against_its_own_turbine_s_rating(bench):
    await bench.start(mixed_farm("v80", "nrel-5mw", columns=5, rows=1))
    command = SetOverride(limit_kw=300_000, reason="x")
    await bench.give(command, "WT2")
    with pytest.raises(InputError, match="rated 2000 kW"):
        await bench.give(command, "WT1")


def test_reactive_power_is_the_grid_operator_s_or_the_operator_s():
    assert SetReactive.model_construct().rights() == ("grid", "operator")


@pytest.mark.parametrize("kind", [SetSchedule, RemoveSchedule])
@pytest.mark.parametrize("source", ["grid", "market", "operator"])
def test_a_schedule_needs_the_right_of_its_own_source(kind, source):
    assert kind.model_construct(source=Source(source)).rights() == (source,)


@pytest.mark.parametrize(("sources", "words"), [(("grid", "market"), "grid, market"), ((), "none")])
def test_a_refusal_says_what_the_author_may_set_and_what_is_needed(sources, words):
    with pytest.raises(ForbiddenError, match=f"sources: {words}. This command needs emergency or operator$"):
        Author("them", sources).require("emergency", "operator")


def test_two_writers_may_have_different_rights():
    writers = [{"address": "127.0.0.2", "sources": "grid"}, {"address": "127.0.0.3", "sources": "market"}]
    assert ModbusServerSettings(write_from=writers).writer("127.0.0.3").sources == ("market",)
