"""`make mutate`: break the safety code in every small way that mutmut knows, and see that a test fails.

A mutant that no test notices fails the run, unless survivors.toml says why it changes no behaviour.
`make mutate ARGS="limits latches"` takes only those files. No file is changed. All mutants run in one
pytest session, since starting pytest takes much longer than these tests do.
"""

import os
import signal
import sys
import tomllib
from inspect import getsource, iscoroutinefunction
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.mutants import ROOT, Mutant, mutants_of, short_name

_TARGET = "control/test_target.py", "control/test_frequency.py"
_REST = ("service/api/test_middleware.py",)
_RIGHTS = ("service/commands/test_rights.py",)
HELD_BY = {
    "control/limits.py": ("control/test_limits.py",),
    "control/active/target.py": _TARGET,
    "control/active/frequency.py": _TARGET,
    "control/active/sources.py": ("control/test_sources.py",),
    "control/active/stops.py": ("control/test_stops.py",),
    "health/latches.py": ("health/test_latches.py",),
    "health/thermal/verdict.py": ("health/test_verdict.py",),
    "health/thermal/backstop.py watch_trip": ("health/test_verdict.py",),
    "service/api/access.py": _REST,
    "service/api/middleware.py": _REST,
    "files/farm/scada_access.py": _RIGHTS + _REST,
    "service/commands/command.py Author.require Command.rights": _RIGHTS,
    "service/commands/farm.py SetEmergency.rights": _RIGHTS,
    "service/commands/reactive/command.py SetReactive.rights": _RIGHTS,
}
"""A file below controller/, with its functions if not all are meant; and its tests below tests/."""
_HANGS_AFTER_S = 300


class Run:
    """A pytest plugin."""

    def __init__(self, files: list[str]) -> None:
        self._files = files
        kinds = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text())
        self._listed = {key for kind in kinds.values() for key in kind["mutants"].strip().splitlines()}
        self.faults = 0

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo) -> pytest.TestReport:
        """Without a traceback, which takes longer to make than the test."""
        outcome = "failed" if call.excinfo else "passed"
        return pytest.TestReport(item.nodeid, item.location, {}, outcome, None, call.when)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        # Tests that run a whole plant are too slow to repeat for each mutant.
        quick = [item for item in session.items if not _runs_a_plant(item)]
        self._fault([f"fails without a mutant: {item.nodeid}" for item in quick if _fails(item)])
        if not self.faults and not session.testsfailed:
            for file in self._files:
                held_by = [ROOT / "tests" / path for path in HELD_BY[file]]
                self._mutate(*file.split(), tests=[item for item in quick if item.path in held_by])
        return True

    def _mutate(self, path: str, *only: str, tests: list[pytest.Item]) -> None:
        mutants = list(mutants_of(path, only))
        survivors = [mutant.key for mutant in mutants if not self._is_killed(mutant, tests)]
        listed = {key for key in self._listed if key.startswith(f"{short_name(path)}.")}
        self._fault([f"survived: {key}" for key in survivors if key not in listed])
        self._fault([f"listed, but no survivor: {key}" for key in sorted(listed - set(survivors))])
        names = {mutant.name for mutant in mutants}
        self._fault([f"no mutants: {path} {name}" for name in only if name not in names])
        known = sum(key in listed for key in survivors)
        print(
            f"{path:38}{len(mutants):5} mutants{len(mutants) - len(survivors):5} killed"
            f"{known:4} listed{len(survivors) - known:4} survived",
            flush=True,
        )

    def _fault(self, lines: list[str]) -> None:
        self.faults += len(lines)
        for line in lines:
            print(line)

    def _is_killed(self, mutant: Mutant, tests: list[pytest.Item]) -> bool:
        with mutant.applied():
            killer = next(filter(_fails, tests), None)
        if killer is None:
            return False
        if _fails(killer):
            self._fault([f"fails without a mutant: {killer.nodeid}, after {mutant.key}"])
        # The next mutant is close by, so the same test is likely to notice it.
        tests.insert(0, tests.pop(tests.index(killer)))
        return True


def _runs_a_plant(item: pytest.Item) -> bool:
    return any(call in getsource(item.function) for call in ("Loop(", "held_at(", "Rig("))


def _fails(item: pytest.Item) -> bool:
    """A test that hangs ends the run. It does not count as a kill."""
    signal.alarm(_HANGS_AFTER_S)
    arguments = item.callspec.params if hasattr(item, "callspec") else {}
    # pytest's own steps take longer than a test that needs no fixture.
    if set(item.fixturenames) - set(arguments) - {"event_loop_policy"} or iscoroutinefunction(item.obj):
        return any(report.failed for report in runtestprotocol(item, log=False))
    return (
        pytest.CallInfo.from_call(lambda: item.obj(**arguments), "call", KeyboardInterrupt).excinfo
        is not None
    )


def main(stems: list[str]) -> int:
    known = {short_name(file.split()[0]): file for file in HELD_BY}
    if unknown := set(stems) - set(known):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}. The files are: {', '.join(known)}")
    files = [known[stem] for stem in stems or known]
    # Kernels run as plain Python, so that their code can be replaced.
    os.environ |= {"NUMBA_DISABLE_JIT": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    tests = sorted({str(ROOT / "tests" / path) for file in files for path in HELD_BY[file]})
    options = "-qq -s --tb=no --assert=plain -p pytest_asyncio.plugin -p no:logging -W ignore"
    run = Run(files)
    status = pytest.main([*options.split(), *tests], plugins=[run])
    return int(status or bool(run.faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
