"""The entry point of farmctl."""

from controller.cli import certificates, check, demo, dispatch, init, replay, run, study
from controller.cli.shell import run_commands


def main() -> None:
    modules = demo, init, check, run, dispatch, study, replay, certificates
    run_commands("A supervisory wind-farm controller.", *(module.app for module in modules))


if __name__ == "__main__":
    main()
