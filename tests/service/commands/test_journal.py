import time

from controller.service.commands.command import Author
from controller.service.commands.farm import SetDemand, SetReserve
from controller.service.commands.thinning import BURST, EVERY_S

SCADA = Author("modbus:127.0.0.1", cyclic=True)


async def test_a_scada_s_changing_demands_are_all_stored_but_thinned_in_the_journal(bench):
    for n in range(30):
        await bench.give(SetDemand(power_kw=15000 + n * (-1) ** n, source="grid"), author=SCADA)
    assert bench.on_disk()["demands"]["grid"]["power_kw"] == 14971
    bench.handler.journal_due(time.monotonic())
    assert len(await bench.journal()) == BURST

    bench.handler.journal_due(time.monotonic() + EVERY_S)
    assert (await bench.journal())[BURST:] == [
        "Demand set to 14971 kW, was 15028 kW (the last of 20 changes)"
    ]


async def test_a_person_s_commands_are_never_thinned(bench):
    for _ in range(BURST + 2):
        await bench.give(SetReserve(power_kw=None))
    assert await bench.journal() == ["Reserve unchanged: 0 kW (default)"] * (BURST + 2)
