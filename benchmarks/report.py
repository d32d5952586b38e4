"""Timing, and tables in Markdown."""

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
