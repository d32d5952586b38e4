import signal
import subprocess
import sys

import pytest

PROGRAM = """
import asyncio, threading
from controller.service.runtime import process

process.STOP_WITHIN_S = {stop_within_s}

async def work():
    threading.Thread(target=threading.Event().wait, daemon={clean}).start()  # As if on a dead disk.
    print(flush=True)
    await asyncio.Event().wait()

process.run_until_signal(work())
"""


@pytest.mark.parametrize(("clean", "stop_within_s", "status"), [(True, 100, 0), (False, 0.2, 1)])
def test_a_signal_ends_the_process_even_if_a_thread_hangs(clean, stop_within_s, status):
    command = sys.executable, "-c", PROGRAM.format(clean=clean, stop_within_s=stop_within_s)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == status
        finally:
            process.kill()
        assert ("shutdown did not finish" in process.stderr.read()) != clean
