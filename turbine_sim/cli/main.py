"""The entry point of turbine-sim."""

from controller.cli.shell import run_commands
from turbine_sim.cli import fatigue_table, run, serve


def main() -> None:
    run_commands("Simulated wind turbines.", serve.app, run.app, fatigue_table.app)


if __name__ == "__main__":
    main()
