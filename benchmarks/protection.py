"""The thermal watch on simulated and on real generators. Name parts to run only those: see PARTS."""

import sys

import numpy as np

from benchmarks import protection_fleet
from benchmarks.report import Targets, print_table
from tests.health.care import CareRecord
from tests.health.fleet import FLEET, Fleet
from tests.health.rig import RATED_KW, Rig, gusty
from tests.support import FIELD_DATA

_FACTORS = np.repeat([1.3, 1.5, 2.0, 3.0], 5)
_ONSETS = 100
_HEALTHY_H = 6
_HEALTHY_RISE_K, _SENSOR_NOISE_K = 96.0, 0.3
_RELEASE_PEAKS_K = {
    (20, 0.5): (72.0, 72.0),
    (20, 0.8): (96.4, 96.4),
    (20, 1.0): (103.4, 103.4),
    (300, 0.5): (59.3, 59.3),
    (300, 0.8): (87.2, 87.3),
    (300, 1.0): (96.5, 98.7),
    (3600, 0.5): (59.3, 59.3),
    (3600, 0.8): (89.3, 89.6),
    (3600, 1.0): (96.0, 101.0),
}
"""Coded and uncoded, by time constant and load: release 0.1.0 on the same generators and seeds."""


def simulated_faults(targets):
    rows, worst_k = [], -np.inf
    for (tau_s, load), release_k in _RELEASE_PEAKS_K.items():
        peaks_k = []
        for code in 201, 0:
            rig = Rig(len(_FACTORS), load, tau_s, noisy=True)
            rig.run(60)
            rig.rth, rig.codes = _FACTORS.copy(), [(code,)] * len(_FACTORS)
            rig.run(max(600, 4 * tau_s))
            peaks_k.append(rig.peak_k.max())
        # Below the healthy full-load rise there is nothing to protect from, and no power is taken.
        worst_k = max(worst_k, *(np.array(peaks_k) - np.maximum(release_k, _HEALTHY_RISE_K)))
        shares = rig.limits_since(60) * np.sqrt(_FACTORS) / RATED_KW
        found_s = (rig.limits_since(60) < RATED_KW).all(axis=1).argmax() + 1
        settled_s = np.flatnonzero(np.abs(shares - 1).max(axis=1) > 0.03)[-1] + 2
        peaks = [f"{now:.1f} K ({then:.1f})" for now, then in zip(peaks_k, release_k, strict=True)]
        rows.append(
            [f"{tau_s} s", f"{load:.0%}", *peaks, f"{found_s} s", f"{settled_s} s", f"{shares.min():.0%}"]
        )
    print_table(
        "Faults of 1.3 to 3 × R_th, with sensor noise; the worst of 20 generators (the release in brackets)",
        [
            "Time constant",
            "Load",
            "Peak, coded",
            "Peak, uncoded",
            "FL2 after",
            "Within 3 % after",
            "Lowest limit",
        ],
        rows,
    )
    targets.at_most("Peak above the release's and the healthy rise, K", worst_k, _SENSOR_NOISE_K)


def healthy_day(targets):
    rows = []
    for tau_s, every_s in (20, 1), (20, 15), (3600, 1), (3600, 2), (3600, 15):
        rig, alarms = Rig(35, gusty(35, np.linspace(0.3, 1.1, 35)), tau_s, noisy=True), set()
        rig.renew_every(every_s)
        for _ in range(_HEALTHY_H):
            rig.run(3600)
            alarms |= {(alarm.kind, alarm.subject) for report in rig.history for alarm in report.alarms}
            rig.history.clear()
        rows.append([f"{tau_s} s", f"{every_s} s", len(alarms)])
    title = f"35 healthy generators for {_HEALTHY_H} h, in gusts and noise"
    print_table(title, ["Time constant", "Readings renewed every", "Alarms"], rows)
    targets.at_most("Alarms on healthy simulated generators", sum(row[-1] for row in rows), 0)


def care(targets):
    record = CareRecord(FIELD_DATA / CareRecord.NAME)
    healthy = record.replay([record.recording.winding_c[:, 0]])
    targets.at_most("CARE: error of the second block, K RMS", healthy.prediction_rms_k(0), 2.5)
    targets.at_most("CARE: false alarms", len(healthy.episodes), 0)
    rows = []
    for factor, level, target_h in (1.5, "FL2", 6), (1.25, "FL1", 24):
        for gradual in False, True:
            hours = record.hours_to_alarm(factor, level, record.onsets(_ONSETS, target_h), gradual)
            how = f"× {factor}, {'through the thermal lag' if gradual else 'at once'}"
            rows.append([how, level, f"{np.median(hours):.1f}", f"{hours.max():.1f}"])
            targets.at_most(f"CARE: worst hours to {level}, {how}", hours.max(), target_h)
    print_table(
        f"CARE: hours above half load to the alarm, from {_ONSETS} random moments",
        ["Load rise", "At least", "Median", "Worst"],
        rows,
    )


def fleet(targets):
    record = Fleet(FIELD_DATA / FLEET)
    protection_fleet.healthy(record, targets)
    protection_fleet.faulty(record, targets)


PARTS = {"simulated": simulated_faults, "healthy": healthy_day, "care": care, "fleet": fleet}

if __name__ == "__main__":
    with Targets() as targets:
        for name in sys.argv[1:] or PARTS:
            if name in ("care", "fleet") and not (FIELD_DATA / "scada").exists():
                print(f"Field data is absent, so '{name}' is left out; set WINDFARM_FIELD_DATA\n")
            else:
                PARTS[name](targets)
