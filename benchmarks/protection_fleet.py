"""The thermal watch on a real fleet, with default settings, beside a plain regression.

The targets are held on half of the turbines; docs/validation/protection.md says how the watch was tuned.
"""

from functools import partial

import numpy as np
from scipy.signal import lfilter

from benchmarks.report import print_table
from tests.health.fleet import ROW_S, lagged

HALVES = {"first": range(0, 12, 2), "second": range(1, 12, 2)}
_ODD = "27040"
"""Its temperature does not follow its load, so no load rise can be injected. It counts for false alarms."""
_ONSET_DAYS = range(21, 62, 4)
_FAULT_DAYS = 28
_COOLING = "cooling-suspect", "cooling-fault", "winding-hot"
_FAULTY_AT_ONCE = 3
_TRAINING_DAYS = 21


def _abrupt(size, days):
    return np.where((days >= 0) & (days < _FAULT_DAYS), size, 1.0)


FAULTS = {
    "× 1.5": (partial(_abrupt, 1.5), False, 2),
    "× 1.5, and slower": (partial(_abrupt, 1.5), True, 2),
    "× 1.25": (partial(_abrupt, 1.25), False, 1),
    "× 1.5 over four weeks": (lambda days: 1 + 0.5 * np.clip(days / _FAULT_DAYS, 0, 1), False, 1),
}
"""The factor by day from the onset, whether the time constant grows too, and the level that must come."""


def _by_farm(farms, values):
    """{turbine: its column} for each farm."""
    columns = iter(values.T)
    return [{index: next(columns) for index in farm} for farm in farms]


def watch_levels(fleet, farms):
    """By row and turbine, from the alarms about cooling."""
    result = fleet.replay(farms)
    levels = np.zeros_like(result.levels)
    for alarm in result.episodes:
        if alarm.kind in _COOLING:
            first, after = np.searchsorted(fleet.recording.times_s, [alarm.start_s, alarm.end_s or np.inf])
            rows = levels[first:after, int(alarm.turbine)]
            np.maximum(rows, int(alarm.level[-1]), out=rows)
    return levels


def regression_levels(fleet, farms):
    """Lagged load² and ambient, less the fleet's median residual; a 3-hour EWMA above 4σ counts as FL2."""
    training, levels = fleet.days < _TRAINING_DAYS, []
    for farm in farms:
        residuals = []
        for index, added_k in farm.items():
            winding_c, ambient_c = fleet.winding_c[:, index] + added_k, fleet.recording.ambient_c[:, index]
            columns = np.c_[np.ones(len(winding_c)), lagged(fleet.load[:, index], 1800), ambient_c]
            rows = training & ~np.isnan(winding_c + ambient_c)
            residuals.append(winding_c - columns @ np.linalg.lstsq(columns[rows], winding_c[rows])[0])
        common = np.ma.median(np.ma.masked_invalid(residuals), axis=0).filled(0) if len(farm) > 2 else 0
        for residual in np.array(residuals) - common:
            rows, step = ~np.isnan(residual), ROW_S / (3 * 3600)
            mean = lfilter([step], [1, step - 1], residual[rows])
            above = (mean > 4 * mean[training[rows]].std()) & ~training[rows]
            levels.append(2 * above[np.maximum(np.cumsum(rows) - 1, 0)])
    return np.array(levels).T


def false_alarms(fleet, levels):
    """FL2 and FL1 a turbine-year. An FL1 that goes with an FL2 is the same event."""
    years = levels.shape[1] * fleet.days[-1] / 365.25
    fl2, any_level = (
        np.count_nonzero(np.diff((levels >= least).astype(int), axis=0) > 0) for least in (2, 1)
    )
    return fl2 / years, max(any_level - fl2, 0) / years


def injected(fleet, detector, fault, alone):
    """{turbine: [(days to its alarm, hours above half load from the fault's end to no alarm)]}."""
    shape, slower, level = FAULTS[fault]
    watched = [index for index, name in enumerate(fleet.names) if name != _ODD]
    groups = 1 + (len(watched) - 1) // _FAULTY_AT_ONCE
    sets = [[index] for index in watched] if alone else [watched[k::groups] for k in range(groups)]
    cases = [(day, faulty) for day in _ONSET_DAYS for faulty in sets]
    farms = [
        dict.fromkeys(() if alone else range(len(fleet.names)), 0.0)
        | {index: fleet.added_k(index, shape(fleet.days - day), slower) for index in faulty}
        for day, faulty in cases
    ]
    found = {index: [] for index in watched}
    for (day, faulty), levels in zip(cases, _by_farm(farms, detector(fleet, farms)), strict=True):
        during, after = shape(fleet.days - day) > 1, fleet.days >= day + _FAULT_DAYS
        for index in faulty:
            raised = fleet.days[during & (levels[index] >= level)]
            standing = np.logical_and.accumulate(levels[index][after] > 0)
            hours = np.count_nonzero(standing & (fleet.load[after, index] > 0.25)) * ROW_S / 3600
            found[index].append((raised[0] - day if len(raised) else np.inf, np.nan if during[-1] else hours))
    return found


def healthy(fleet, targets):
    together, rows = [dict.fromkeys(range(len(fleet.names)), 0.0)], []
    for how, farms in ("fleet", [together]), ("alone", [[{index: 0.0}] for index in together[0]]):
        results = [fleet.replay(farm) for farm in farms]
        limited_kwh = np.concatenate([result.energy_limited_kwh for result in results])
        energy_kwh = np.concatenate([result.energy_kwh for result in results])
        # Every alarm of the watch counts here, also those about sensors.
        watch = np.hstack([result.levels for result in results])
        plain = np.hstack([regression_levels(fleet, farm) for farm in farms])
        for half, turbines in HALVES.items():
            fl2, fl1 = false_alarms(fleet, watch[:, turbines])
            cost = 100 * limited_kwh[turbines].sum() / energy_kwh[turbines].sum()
            plain_fl2 = false_alarms(fleet, plain[:, turbines])[0]
            rows.append([how, half, f"{fl2:.1f}", f"{cost:.3f} %", f"{fl1:.1f}", f"{plain_fl2:.1f}"])
            if half == "second":
                targets.at_most(f"False FL2 a turbine-year, {how}", fl2, 1)
                targets.at_most(f"Energy lost, %, {how}", cost, 0.05)
                targets.at_most(f"False FL1 a turbine-year, {how}", fl1, 5)
    header = ["Replayed", "Half", "FL2", "Energy", "FL1", "Regression's alarms"]
    print_table("False alarms a turbine-year", header, rows)


def faulty(fleet, targets):
    rows = []
    for fault in FAULTS:
        for how in "fleet", "alone":
            watch, plain = (
                injected(fleet, kind, fault, how == "alone") for kind in (watch_levels, regression_levels)
            )
            for half, turbines in HALVES.items():
                (days, hours), (plain_days, _) = (
                    np.array([case for index in turbines for case in found.get(index, ())]).T
                    for found in (watch, plain)
                )
                clear = "" if np.isnan(hours).all() else f"{np.median(hours):.1f}, {hours.max():.1f}"
                rows.append([fault, how, half, _found(days), _found(plain_days), clear])
                if half == "second":
                    _hold(targets, fault, f"{fault}, {how}", days, hours)
    header = [
        "Load rise",
        "Replayed",
        "Half",
        "Found, median days",
        "Regression",
        "Hours to clear: median, worst",
    ]
    print_table(f"Faults injected on {len(_ONSET_DAYS)} days, four days apart", header, rows)


def _found(days):
    return f"{np.isfinite(days).mean():.0%}, {np.median(days):.1f}"


def _hold(targets, fault, name, days, hours):
    targets.at_least(f"Found, %: {name}", 100 * np.isfinite(days).mean(), 95 if FAULTS[fault][2] == 2 else 90)
    if fault == "× 1.5":
        targets.at_most(f"Median days to FL2: {name}", np.median(days), 2.5)
    if not np.isnan(hours).all():
        targets.at_most(f"Worst hours to clear: {name}", hours.max(), 12)
