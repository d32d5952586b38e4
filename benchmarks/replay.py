"""A year of ten-minute rows for 100 turbines through `farmctl replay`, beside a bare pass of Python's csv."""

import csv
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.memory import measured
from benchmarks.report import Targets, print_table
from tests.health.exports import write_export
from tests.support import BIN


def main():
    with TemporaryDirectory() as folder:
        measured(BIN / "farmctl", "replay", write_export(Path(folder) / "warm.csv", turbines=1, days=20))
        path = write_export(Path(folder) / "year.csv", turbines=100, days=366, fault_day=200)
        began_s = time.perf_counter()
        with path.open(encoding="utf-8") as file:
            rows = sum(1 for _ in csv.reader(file)) - 1
        bare_s = time.perf_counter() - began_s
        seconds, peak_mb = measured(BIN / "farmctl", "replay", path, "--json")
    print_table(
        "A replay",
        ["Rows", "Time", "Over a bare pass", "Memory"],
        [[f"{rows:,}", f"{seconds:.0f} s", f"{seconds / bare_s:.1f} ×", f"{peak_mb:.0f} MB"]],
    )
    with Targets() as targets:
        targets.at_most("Seconds", seconds, 60)
        targets.at_most("Memory, MB", peak_mb, 1000)


if __name__ == "__main__":
    main()
