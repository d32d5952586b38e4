"""The interval, and what is stored."""

from dataclasses import replace

import numpy as np
import pytest

from controller.control.wake.evidence import Evidence, Sector, sector_gains
from controller.model.wake_settings import Steering
from tests.support import grid_farm


def verdicts(results):
    sector, seen = Sector(), set()
    for result in results:
        sector.add(result)
        seen.add(sector.verdict)
    return seen


def test_the_interval_holds_when_it_is_looked_at_after_every_trial():
    runs = np.random.default_rng(1).normal(0.0, 0.05, (200, 100))
    misled = np.mean([bool(verdicts(run.tolist()) - {"testing"}) for run in runs])
    counts = np.arange(1, 101)
    plain = (np.abs(runs.cumsum(axis=1)) > 1.96 * 0.05 * np.sqrt(counts)).any(axis=1).mean()
    assert misled <= 0.05 < 0.25 < plain


@pytest.mark.parametrize(("gain", "verdict"), [(0.05, "trusted"), (-0.05, "rejected")])
def test_a_gain_or_a_loss_as_large_as_the_scatter_is_found(gain, verdict):
    assert verdicts(np.random.default_rng(2).normal(gain, 0.05, 30).tolist()) == {"testing", verdict}


def test_a_few_trials_prove_nothing_however_well_they_agree():
    assert verdicts([0.3] * 4) == {"testing"}


def test_the_gain_by_sector_is_read_from_the_saved_state():
    sector = Sector(begun=9)
    for result in [0.04, 0.06] * 4:
        sector.add(result)
    saved = {"wake_evidence": Evidence(sectors={0: sector, 90: Sector()}).model_dump(mode="json")}
    (north,) = sector_gains(saved)
    assert (north.from_deg, north.to_deg, north.trials, north.verdict) == (352.5, 7.5, 8, "trusted")
    assert (north.low, north.gain, north.high) == pytest.approx((0.0345, 0.0513, 0.0683), abs=2e-4)


def test_evidence_holds_only_for_the_farm_that_it_was_gathered_on():
    farm = replace(grid_farm(), wake_model="gauss")
    evidence = Evidence().of(farm)
    evidence.sectors[270] = Sector(begun=1)
    assert evidence.of(replace(farm, names=tuple("ABCDE"))).sectors
    assert not evidence.of(replace(farm, steering=Steering())).sectors
    assert not evidence.of(replace(farm, x_m=farm.x_m * 2)).sectors
