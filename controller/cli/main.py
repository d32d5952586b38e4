"""The entry point of farmctl."""

from controller.cli import certificates, check, demo, grid_test, init, run
from controller.cli.dispatch import command as dispatch
from controller.cli.replay import command as replay
from controller.cli.report import command as report
from controller.cli.shell import run_commands
from controller.cli.study import command as study


def main() -> None:
    modules = demo, init, check, grid_test, run, dispatch, study, replay, report, certificates
    run_commands("A supervisory wind-farm controller.", *(module.app for module in modules))


if __name__ == "__main__":
    main()
