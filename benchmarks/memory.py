"""A command's time and peak memory."""

import json
import resource
import subprocess
import sys
import time


def measured(*command):
    """Seconds and MB. It goes through this small process, or the peak would include the caller's own."""
    return json.loads(subprocess.check_output([sys.executable, __file__, *map(str, command)]))


if __name__ == "__main__":
    began_s = time.perf_counter()
    subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
    peak_kb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(json.dumps([time.perf_counter() - began_s, peak_kb / 1024]))
