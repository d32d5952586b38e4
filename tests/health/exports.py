"""Made-up SCADA exports of 2 MW generators whose rise is 40 K + 70 K · load, with a lag of an hour."""

import numpy as np

HEADER = (
    "Timestamp,Turbine,Stator temp 1 (°C),Stator temp 2 (°C),Stator temp 3 (°C),Ambient temp (°C),Power (kW)"
)


def write_export(path, turbines, days, fault_day=None):
    """Ten-minute rows from 2024-01-01. From `fault_day`, the first turbine's R_th is 1.5 times as high."""
    random = np.random.default_rng(1)
    gust, rise_k, rth = np.zeros(turbines), np.full(turbines, 60.0), np.ones(turbines)
    before = np.full(turbines, 0.5)
    with path.open("w", encoding="utf-8") as file:
        print(HEADER, file=file)
        for row in range(days * 144):
            gust = 0.98 * gust + 0.2 * random.standard_normal(turbines)
            share = np.clip(0.6 + 0.35 * gust, 0.02, 1)
            rth[0] = 1.5 if fault_day is not None and row >= fault_day * 144 else 1.0
            rise_k += (40 + 70 * rth * (share**2 + before**2) / 2 - rise_k) * -np.expm1(-1 / 6)
            before, ambient_c = share, 5 + 4 * np.sin(row * np.pi / 72)
            winding_c = ambient_c + rise_k[:, None] + 0.4 * random.standard_normal((turbines, 3))
            time = np.datetime64("2024-01-01T00:00") + np.timedelta64(10 * row, "m")
            file.writelines(
                f"{time},T{n + 1:03},{a:.1f},{b:.1f},{c:.1f},{ambient_c:.1f},{kw:.0f}\n"
                for n, ((a, b, c), kw) in enumerate(
                    zip(winding_c.tolist(), (2000 * share).tolist(), strict=True)
                )
            )
    return path
