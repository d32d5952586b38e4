import os
import subprocess
import sys

COMMAND = """
import typer
from controller.cli.shell import run_commands
from controller.model.arrays import kernel

app = typer.Typer()

@kernel()
def one():
    return 1

@kernel()
def two():
    return 2

@app.command()
def add():
    print(one() + two())

run_commands("", app)
"""


def test_a_command_says_once_that_it_compiles_and_is_silent_when_it_need_not(tmp_path):
    (tmp_path / "command.py").write_text(COMMAND)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_CACHE_LOCATOR_CLASSES": ""}
    for notices in 1, 0:
        command = sys.executable, tmp_path / "command.py", "add"
        run = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (run.stdout, run.stderr.count("Compiling")) == ("3\n", notices), run.stderr
