"""farmctl check --step: ask, make the step, and report."""

import asyncio
import json
import math
import signal
from dataclasses import asdict

import typer

from controller.errors import InputError
from controller.field.commissioning.step import StepPlan, StepResult, step_test
from controller.files.farm_file import Site
from controller.files.text import printable

_ENDING_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT


def check_step(site: Site, turbine: str, watch_s: float | None, *, confirmed: bool, as_json: bool) -> int:
    """Returns the exit code: 0 only if the turbine obeyed and has its setpoint back."""
    shown = None
    if not confirmed:
        # The link is closed while the question waits, so the plan is made again afterwards.
        shown = asyncio.run(_plan(site, turbine))
        typer.confirm(f"{_announcement(shown)}\nWrite to {printable(turbine)}?", abort=True, err=True)
    result = asyncio.run(_step(site, turbine, shown, watch_s))
    ok = bool(result.obeyed) and result.restored
    print(json.dumps({"ok": ok, **asdict(result)}, allow_nan=False) if as_json else _report(result))
    return 0 if ok else 1


async def _plan(site: Site, turbine: str) -> StepPlan:
    async with step_test(site.farm, site.settings, turbine, site.settings.control.min_setpoint_kw) as test:
        return await test.plan()


async def _step(site: Site, turbine: str, shown: StepPlan | None, watch_s: float | None) -> StepResult:
    async with step_test(site.farm, site.settings, turbine, site.settings.control.min_setpoint_kw) as test:
        plan = await test.plan()
        if shown is None:
            typer.echo(_announcement(plan), err=True)
        elif not math.isclose(plan.restore_to_kw, shown.restore_to_kw, rel_tol=0.05):
            raise InputError(f"{turbine} has changed since the question, so nothing was written. Try again")
        # From here on, a signal only cuts the measurement short. The restore always runs.
        interrupted = asyncio.Event()
        for number in _ENDING_SIGNALS:
            asyncio.get_running_loop().add_signal_handler(number, interrupted.set)
        result = await test.run(plan, interrupted, watch_s)
    for number in _ENDING_SIGNALS:
        asyncio.get_running_loop().remove_signal_handler(number)
        signal.signal(number, signal.SIG_IGN)  # The report must still come out.
    return result


def _announcement(plan: StepPlan) -> str:
    lines = [
        f"{printable(plan.turbine)} gives {plan.power_kw:,.0f} kW. This test lowers its setpoint in two "
        f"steps, to about {plan.steps_kw[0]:,.0f} and {plan.steps_kw[1]:,.0f} kW, and then sets it to "
        f"{plan.restore_to_kw:,.0f} kW.",
        "Nothing else may write its setpoint meanwhile: stop farmctl run first.",
    ]
    if not plan.setpoint_is_known:
        lines.append("The limit in force cannot be read, so it cannot be put back exactly.")
    if plan.writes_heartbeat:
        lines.append("The heartbeat runs during the test and then stops. The PLC may react to that.")
    return "\n".join(lines)


def _report(result: StepResult) -> str:
    plan, name = result.plan, printable(result.plan.turbine)
    verdict = {True: f"{name} obeyed", False: f"{name} did not obey", None: f"No result for {name}"}
    lines = [f"{verdict[result.obeyed]}. {printable(result.finding)}."]
    if response := result.response:
        lines += [
            f"Timed step:    {plan.steps_kw[0]:,.0f} to {plan.steps_kw[1]:,.0f} kW",
            f"Dead time:     {response.dead_time_s:.1f} s",
            f"Ramp:          {response.ramp_kw_per_s:,.0f} kW/s",
            f"Response time: {response.response_time_s:.1f} s, to 63 % of the step. "
            "Set control.response_time_s to that of your slowest turbine.",
        ]
        if response.resolution_s > 1:
            lines.append(
                f"Its readings change only every {response.resolution_s:.0f} s, so these times are no more "
                "exact, and the ramp may be steeper."
            )
    if result.restored:
        lines.append(f"Its setpoint is back at {plan.restore_to_kw:,.0f} kW.")
    else:
        lines.append(
            f"NOT RESTORED: {printable(result.restore_problem or '')}. "
            f"Check {name}'s setpoint by other means; before the test it was {plan.restore_to_kw:,.0f} kW."
        )
    return "\n".join(lines)
