import logging

from rich.console import Console

from controller.service.demo.screen import plain_lines, table
from controller.service.runtime.logs import _Readable


async def test_users_text_stays_text_and_faulty_turbines_are_never_cut_off(rig):
    await rig.start(layout=[{"name": f"[red]T{n}", "x": 0, "y": 900 * n} for n in range(12)])
    await rig.command("PUT", "turbines/[red]T11/override", {"limit_kw": 0, "reason": "[/b]\x1b[2J"})
    await rig.turbine_when("[red]T11", lambda turbine: turbine["setpoint_kw"] == 0)
    farm = rig.service.status_cache.page().status
    console = Console(width=160, color_system=None)
    with console.capture() as shown:
        console.print(table(farm, 5))

    for text in shown.get(), "\n".join(plain_lines(farm, 0)):
        assert "[red]T11" in text
        assert "[/b]" in text
        assert "\x1b" not in text
    assert "and 7 more" in shown.get()


def test_a_reason_cannot_forge_a_log_line():
    record = logging.makeLogRecord({"msg": "Demand set (a\n2026-01-01 ERROR b)", "levelname": "INFO"})
    assert _Readable().format(record).endswith(r"INFO    Demand set (a\n2026-01-01 ERROR b)")
