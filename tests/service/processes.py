"""farmctl as a process that keeps running."""

import os
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

from tests.service.rig import TOKEN, bearer
from tests.support import BIN, free_port


def wait_for(condition, timeout_s=240):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.05)
    return result


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def farmctl(folder, *arguments, token=TOKEN, **streams):
    """Entered once it answers. Yields the process and a client; its output is in `folder`/out and err."""
    port = free_port()
    environment = {**os.environ, "FARMCTL_TOKEN": token, "TMPDIR": str(folder), "TERM": "xterm"}
    with (
        (folder / "out").open("w") as out,
        (folder / "err").open("w") as err,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60, verify=False) as http,
    ):
        command = [BIN / "farmctl", *map(str, arguments), "--port", str(port)]
        process = subprocess.Popen(
            command, env=environment, cwd=folder, **{"stdout": out, "stderr": err, **streams}
        )
        http.headers.update(bearer(token) if token else {})

        def answers():
            assert process.poll() is None, (folder / "err").read_text()
            with suppress(httpx.TransportError):
                return http.get("/healthz").is_success

        try:
            wait_for(answers)
            yield process, http
        finally:
            process.kill()
            process.wait()
