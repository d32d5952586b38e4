"""The thermal watch on simulated and on real generators."""

import numpy as np

from benchmarks.report import print_table
from controller.model.faults import FaultLevel
from tests.health.care import CareRecord
from tests.health.rig import RATED_KW, Rig, gusty
from tests.support import FIELD_DATA

_FACTORS = np.repeat([1.3, 1.5, 2.0, 3.0], 5)
_ONSETS = 100


def simulated_faults():
    rows = []
    for tau_s in 20, 300, 3600:
        for load in 0.5, 0.8, 1.0:
            rig = Rig(len(_FACTORS), load, tau_s, noisy=True)
            rig.run(60)
            rig.rth = _FACTORS.copy()
            rig.run(max(600, 4 * tau_s))
            limits_kw = rig.limits_since(60)
            error = np.abs(limits_kw * np.sqrt(_FACTORS) / RATED_KW - 1).max(axis=1)
            found_s = (limits_kw < RATED_KW).all(axis=1).argmax() + 1
            settled_s = np.flatnonzero(error > 0.03)[-1] + 2
            peak = f"{rig.peak_k.max():.1f} K ({106 if load == 1 else 98})"
            rows.append(
                [f"{tau_s} s", f"{load:.0%}", f"{found_s} s", peak, f"{settled_s} s", f"{error[-1]:.1%}"]
            )
    print_table(
        "Uncoded faults of 1.3 to 3 × R_th, with sensor noise; the worst of 20 generators",
        ["Time constant", "Load", "FL2 after", "Peak rise (target)", "Within 3 % after", "Error at the end"],
        rows,
    )


def healthy_week():
    rows = []
    for tau_s in 20, 3600:
        rig, alarms = Rig(5, gusty(5, np.linspace(0.3, 1.1, 5)), tau_s, noisy=True), set()
        for _ in range(7 * 24):
            rig.run(3600)
            alarms |= {(alarm.kind, alarm.subject) for report in rig.history for alarm in report.alarms}
            rig.history.clear()
        rows.append([f"{tau_s} s", len(alarms)])
    print_table(
        "A healthy week of 5 generators, in gusts and noise", ["Time constant", "Alarms (target 0)"], rows
    )


def injected_faults():
    path = FIELD_DATA / CareRecord.NAME
    if not path.exists():
        print(f"Field data {CareRecord.NAME} is absent; set WINDFARM_FIELD_DATA")
        return
    record = CareRecord(path)
    healthy = record.replay([record.recording.winding_c[:, 0]])
    worst, rms_k = FaultLevel(healthy.levels.max()).name, healthy.prediction_rms_k(0)
    print(f"CARE record, second block: predicted to {rms_k:.2f} K RMS (target 2.5); worst level {worst}\n")
    rows = []
    for factor, target_h in (1.5, 6), (1.25, 24):
        for gradual in False, True:
            hours = record.hours_to_fl2(factor, record.onsets(_ONSETS, target_h), gradual)
            how = "through the thermal lag" if gradual else "at once"
            rows.append([f"× {factor}, {how}", f"{np.median(hours):.1f}", f"{hours.max():.1f}", target_h])
    print_table(
        f"Hours above half load to FL2, from {_ONSETS} random moments",
        ["Load rise", "Median", "Worst", "Target"],
        rows,
    )


if __name__ == "__main__":
    simulated_faults()
    injected_faults()
    healthy_week()
