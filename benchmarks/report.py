"""Timing, targets, and tables in Markdown."""

import statistics
import time


def median_s(work, least_s=0.3, least_runs=5):
    """The median time of a call, after one to warm up."""
    work()
    times_s = []
    while len(times_s) < least_runs or sum(times_s) < least_s:
        began_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began_s)
    return statistics.median(times_s)


def print_table(title, header, rows):
    print(f"{title}\n")
    for row in header, ["---"] * len(header), *rows:
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


class Targets:
    """A benchmark's targets. Leaving the `with` block exits with 1 if any was missed."""

    def __init__(self):
        self._rows = []

    def at_most(self, name, value, most):
        self._rows.append((name, f"{value:.4g}", f"≤ {most:g}", "met" if value <= most else "MISSED"))

    def at_least(self, name, value, least):
        self._rows.append((name, f"{value:.4g}", f"≥ {least:g}", "met" if value >= least else "MISSED"))

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        print_table("Targets", ("Figure", "Measured", "Target", "Result"), self._rows)
        if kind is None and any(row[-1] == "MISSED" for row in self._rows):
            raise SystemExit(1)
