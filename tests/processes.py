"""Whole programs in the background of a test."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

from tests.support import BIN, TOKEN, bearer
from turbine_sim.plc.links import free_port


@contextmanager
def running(command, log, **options):
    """The process, in a group of its own that ends with the block. Its output goes to the file `log`."""
    with log.open("w") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process = subprocess.Popen([*map(str, command)], start_new_session=True, **streams | options)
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


@contextmanager
def farmctl(folder, *arguments, token=TOKEN, env=None, **options):
    """Entered once it answers. Yields the process and a client; its output is in `folder`/log."""
    port = free_port()
    env = os.environ | {"FARMCTL_TOKEN": token, "TMPDIR": str(folder), "TERM": "xterm"} | (env or {})
    command = BIN / "farmctl", *arguments, "--port", port
    headers = bearer(token) if token else {}
    with (
        running(command, folder / "log", env=env, cwd=folder, **options) as process,
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False, timeout=60
        ) as http,
    ):
        wait_for(lambda: http.get("/healthz").is_success, process, timeout_s=240)  # It may have to compile.
        yield process, http


def wait_for(condition, process=None, timeout_s=60):
    """The first true result of `condition`. A server that does not answer yet counts as false."""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        assert process is None or process.poll() is None, process.log.read_text()
        with suppress(httpx.TransportError):
            if result := condition():
                return result
        time.sleep(0.1)
    raise AssertionError(f"not within {timeout_s} s. {process.log.read_text() if process else ''}")


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
