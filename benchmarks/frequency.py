"""Frequency control: the delay over real sockets, FSM's symmetry, and the record of the Iberian blackout."""

import argparse
import asyncio
import csv
import logging
import random
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np

from benchmarks.cycle import simulated
from benchmarks.cycle_site import write_site
from benchmarks.report import Targets, print_table
from controller.control.commands import Demand
from controller.control.settings import Source
from controller.service.commands.command import Author
from controller.service.commands.farm import SetDemand
from controller.service.service import Service
from turbine_sim.scenario import Event, Scenario
from turbine_sim.virtual import VirtualFarm

TURBINES = 80
_STEPS_HZ = (49.5, 50.0), (50.9, 50.4)
"""Each moves the target by at least 12 % of itself."""
_MOVED = 0.05
_FSM = {"sensitive": {}}
_NARROWED = {"over_hz": 50.01, "under_hz": 49.99}


async def delay_ms(plant: httpx.AsyncClient, frequency_hz: float, log: list[dict]) -> float:
    """From sending the step to the simulator, until the last PLC holds a setpoint that shows it."""
    before_kw = {one["name"]: one["setpoint_kw"] for one in (await plant.get("/plcs")).json()["turbines"]}
    stepped_s = time.time()
    (await plant.post("/events", json={"frequency_hz": frequency_hz})).raise_for_status()
    moved_s: dict[str, float] = {}
    while len(moved_s) < len(before_kw):
        if time.time() > stepped_s + 5:
            return np.inf
        await asyncio.sleep(0.45)
        log[:] = log[-1:] + (await plant.get("/setpoints", params={"after": log[-1]["number"]})).json()
        for held in log:
            if (
                held["time"] > stepped_s
                and abs(held["setpoint_kw"] / before_kw[held["turbine"]] - 1) > _MOVED
            ):
                moved_s.setdefault(held["turbine"], held["time"])
    return 1000 * (max(moved_s.values()) - stepped_s)


async def delays_ms(protocol: str, steps: int, *, fast: bool) -> list[float]:
    dice, found = random.Random(1), []
    log = [{"number": 0, "time": 0}]
    async with simulated(TURBINES, protocol) as site:
        if not fast:
            meter = site.settings.meter.model_copy(update={"poll_s": None})
            site = replace(site, settings=site.settings.model_copy(update={"meter": meter}))
        async with (
            Service(site, operator_token="unused").running() as service,
            httpx.AsyncClient(base_url=site.settings.simulator_url, trust_env=False, timeout=30) as plant,
        ):
            demand = SetDemand(power_kw=0.3 * site.farm.rated_kw, source=Source.MARKET)
            await service.handler.give(demand, Author("benchmark"))
            await asyncio.sleep(8)
            for pair in _STEPS_HZ:
                for frequency_hz in pair * max(steps // 4, 1):
                    await asyncio.sleep(dice.uniform(0, 0.4))
                    found.append(await delay_ms(plant, frequency_hz, log))
    return found


def virtual_farm(frequency: dict, held_by: str, seed: int = 1) -> VirtualFarm:
    """25 `typical` turbines in gusts, held back by a marketer's limit or by a reserve."""
    with TemporaryDirectory() as folder:
        reserve_kw = 20_000 if held_by == "reserve" else 0
        site = write_site(Path(folder), 25, grid={"frequency": frequency, "reserve_kw": reserve_kw})
    scenario = {"seed": seed, "wind": {"speed_ms": 13}, "plant": {"dynamics": True, "turbines": "typical"}}
    farm = VirtualFarm(site, Scenario.model_validate(scenario))
    if held_by == "limit":
        farm.commands = replace(farm.commands, demands={Source.MARKET: Demand(50_000)})
    return farm


def meter_kw(farm: VirtualFarm, frequencies_hz: list[float]) -> np.ndarray:
    """After each second."""
    found = []
    for frequency_hz in frequencies_hz:
        farm.plant.apply(Event(frequency_hz=frequency_hz))
        found.append(farm.cycle().plant.meter_kw)
    return np.array(found)


def responses_kw(frequency: dict, held_by: str, by_hz: float, seed: int) -> tuple[float, float]:
    """The mean from 30 s to 90 s after a step down and up, less that of a twin farm with no step."""
    up_kw, none_kw, down_kw = (
        meter_kw(virtual_farm(frequency, held_by, seed), [50.0] * 120 + [50 + step_hz] * 90)[-60:].mean()
        for step_hz in (-by_hz, 0, by_hz)
    )
    return up_kw - none_kw, down_kw - none_kw


def symmetry(seeds: int, targets: Targets) -> None:
    rows = []
    cases = [(_FSM, "limit", 0.2), (_FSM, "limit", 0.05), (_FSM, "reserve", 0.2), (_NARROWED, "limit", 0.2)]
    for frequency, held_by, by_hz in cases:
        runs = [responses_kw(frequency, held_by, by_hz, seed) for seed in range(1, seeds + 1)]
        up_kw, down_kw = max(runs, key=lambda run: abs(sum(run)))
        asymmetry = 100 * abs(up_kw + down_kw) / max(up_kw, -down_kw)
        name = "FSM" if frequency is _FSM else "Limited modes, narrowed"
        due_kw = 125_000 * (by_hz - 0.01) / 2.5
        rows.append(
            (name, held_by, f"±{1000 * by_hz:g}", *map(round, (due_kw, up_kw, down_kw)), f"{asymmetry:.1f}")
        )
        if frequency is _FSM:
            targets.at_most(f"Asymmetry at ±{1000 * by_hz:g} mHz under a {held_by}, %", asymmetry, 5)
    header = "Mode", "Held back by", "Step, mHz", "By the droop, kW", "Up", "Down", "Asymmetry, %"
    print_table(f"Response at the meter; the worst of {seeds} seeds", header, rows)


def iberian_record(path: Path, targets: Targets) -> None:
    with path.open(newline="") as file:
        recorded_hz = np.array([float(row["AnalyzerL1Frequency"]) for row in csv.DictReader(file)]).repeat(2)
    # The record has gaps, which take the reading before them.
    known = np.isfinite(recorded_hz)
    recorded_hz = recorded_hz[np.maximum.accumulate(np.arange(len(known)) * known)]
    end = int(np.argmax(recorded_hz < 47.5))
    frequencies_hz = recorded_hz[end - 2100 : end - 2]
    beyond_hz = np.sign(50 - frequencies_hz) * np.maximum(np.abs(50 - frequencies_hz) - 0.01, 0)
    due_kw = 125_000 * np.clip(beyond_hz / 2.5, -0.1, 0.1)[120:]
    rows = []
    for name, frequency in ("FSM", _FSM), ("Limited modes, narrowed", _NARROWED), ("No response", {}):
        given_kw = meter_kw(virtual_farm(frequency, "limit"), frequencies_hz.tolist())[120:] - 50_000
        errors_kw = [
            np.sqrt(np.mean((given_kw[lag:] - due_kw[: len(due_kw) - lag]) ** 2)) for lag in range(10)
        ]
        lag = int(np.argmin(errors_kw))
        gain = np.polyfit(due_kw[: len(due_kw) - lag], given_kw[lag:], 1)[0]
        rows.append((name, round(errors_kw[0]), lag, round(errors_kw[lag]), f"{gain:.2f}"))
        if frequency is _FSM:
            targets.at_most("Iberian record: error of the gain, %", 100 * abs(gain - 1), 10)
    header = "Mode", "RMS error, kW", "Best lag, s", "RMS error at that lag", "Gain"
    print_table(
        f"The 33 minutes before the blackout; the droop asks for {due_kw.std():.0f} kW RMS", header, rows
    )


async def delays(steps: int, targets: Targets) -> None:
    rows = []
    for protocol in "modbus", "opcua":
        for fast in True, False:
            found = await delays_ms(protocol, steps if fast else steps // 5, fast=fast)
            median, p99 = np.percentile(found, [50, 99], method="higher")
            rows.append(
                (protocol, "0.1 s" if fast else "each cycle", len(found), f"{median:.0f}", f"{p99:.0f}")
            )
            if fast:
                targets.at_most(f"p99 delay on {protocol}, ms", p99, 300)
    header = "Protocol", "Meter read", "Steps", "Median", "p99"
    print_table(f"From a frequency step to the last of {TURBINES} PLCs, in ms", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100, help="for the delay on each protocol; 0 for none")
    parser.add_argument("--seeds", type=int, default=3, help="for the symmetry; 0 for none")
    parser.add_argument("--record", type=Path, help="iberia_2025-04-28_toledo_2s.csv")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with Targets() as targets:
        if options.steps:
            asyncio.run(delays(options.steps, targets))
        if options.seeds:
            symmetry(options.seeds, targets)
        if options.record:
            iberian_record(options.record, targets)


if __name__ == "__main__":
    main()
