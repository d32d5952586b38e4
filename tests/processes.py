"""Whole programs in the background of a test."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager

import httpx


@contextmanager
def running(command, log, **options):
    """The process, in a group of its own that ends with the block. Its output goes to the file `log`."""
    with log.open("w") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process = subprocess.Popen([*map(str, command)], start_new_session=True, **streams, **options)
    process.log = log
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def wait_for(condition, process=None, timeout_s=240):
    """The first true result of `condition`. A server that does not answer yet counts as false."""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        assert process is None or process.poll() is None, process.log.read_text()
        try:
            if result := condition():
                return result
        except httpx.TransportError:
            pass
        time.sleep(0.2)
    raise AssertionError(f"not within {timeout_s} s. {process.log.read_text() if process else ''}")
