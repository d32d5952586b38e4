"""Builders and helpers that tests of every layer use."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from controller.files.farm_file import FarmFile, Site
from controller.model.catalogue import built_in
from controller.model.farm import Farm

ROOT = Path(__file__).parent.parent
ROW_OF_FIVE = ROOT / "examples/row-of-five/farm.yaml"
HORNS_REV = ROOT / "examples/horns-rev/farm.yaml"
FIELD_DATA = Path(os.environ.get("WINDFARM_FIELD_DATA", ROOT.parent / "shared/data"))
BIN = Path(sys.executable).parent
TOKEN = "operator-secret"


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def grid_farm(columns=5, rows=1, spacing_d=6.5, turbine="nrel-5mw", decay=0.05):
    """Rows that run west to east; the default is the papers' row of five."""
    kind = built_in(turbine)
    y, x = np.divmod(np.arange(columns * rows), columns)
    apart = spacing_d * kind.rotor_diameter_m
    return Farm("test", kind, tuple(f"WT{i + 1}" for i in range(len(x))), x * apart, y * apart, decay)


def mixed_farm(*types, columns=4, rows=2, spacing_m=560.0):
    """A grid whose turbines take the built-in types in turn; V80s and SWT-2.3s if none is named."""
    kinds = [built_in(name) for name in types or ("v80", "swt-2.3-93")]
    y, x = np.divmod(np.arange(columns * rows), columns)
    names = tuple(f"WT{i + 1}" for i in range(len(x)))
    own_types = tuple(kinds[i % len(kinds)] for i in range(len(x)))
    return Farm("mixed", kinds[0], names, x * spacing_m, y * spacing_m, own_types=own_types)


def site_for(farm, **sections):
    """The farm as if it came from a farm file with these sections."""
    layout = [
        {"name": name, "x": x, "y": y} for name, x, y in zip(farm.names, farm.x_m, farm.y_m, strict=True)
    ]
    settings = FarmFile(version=1, name=farm.name, turbine_type=farm.turbine.name, layout=layout, **sections)
    return Site(Path("farm.yaml"), settings, farm)


def field_data(name):
    """A file of public field data, which the project does not ship."""
    path = FIELD_DATA / name
    if not path.exists():
        pytest.skip(f"field data {name} is absent; set WINDFARM_FIELD_DATA")
    return path


def require_peer(present, name):
    """Skip for want of a peer that we did not write, except in CI, which installs them all."""
    if not present:
        (pytest.fail if os.environ.get("FARMCTL_REQUIRE_PEERS") else pytest.skip)(f"{name} is not installed")


def node_peer(script):
    """The command that runs one of the node-opcua programs."""
    peers = ROOT / "tests/peers"
    require_peer(shutil.which("node") and (peers / "node_modules/node-opcua").exists(), "node-opcua")
    return "node", peers / script


def run_command(program, *arguments, **options):
    """Run farmctl or turbine-sim as a user would."""
    return subprocess.run([BIN / program, *map(str, arguments)], capture_output=True, text=True, **options)


def result_of(*command):
    """What the command prints with --json."""
    run = run_command(*command, "--json")
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def refusal(*command):
    """What the command says of its bad input."""
    run = run_command(*command)
    assert (run.returncode, run.stdout, "Traceback" in run.stderr) == (2, "", False), run.stderr
    return run.stderr
