"""The manual's example of the Python names runs as it is printed."""

import re

import pytest

from tests.support import ROOT


def test_the_example_controls_a_simulator_of_its_own(monkeypatch):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    monkeypatch.chdir(ROOT)
    names = {}
    exec(example, names)
    assert names["power_kw"].sum() == pytest.approx(12_000, rel=0.01)
    assert names["power_kw"][1] == pytest.approx(1500)
    assert "noise" in names["decision"].reasons[1]
