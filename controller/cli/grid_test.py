"""farmctl grid-test. The test is the simulator's, which the controller never imports."""

import subprocess
import sys

import typer

app = typer.Typer()


@app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True}, add_help_option=False
)
def grid_test(context: typer.Context) -> None:
    """Test the farm file's settings with steps of P, Q, voltage and frequency."""
    command = sys.executable, "-P", "-m", "turbine_sim.cli.grid_test", *context.args
    raise typer.Exit(subprocess.run(command, check=False).returncode)
