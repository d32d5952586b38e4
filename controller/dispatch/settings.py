"""The `dispatch` section of the farm file."""

from pydantic import Field

from controller.dispatch.strategy import Strategy
from controller.section import Section


class Weights(Section):
    """The weights of the three terms that `optimal` minimises."""

    demand: float = Field(10.0, gt=0, le=1e6)
    """k1, on the missed share of the demand. A reachable demand is met whatever the weights."""
    steadiness: float = Field(4.0, ge=0, le=1e6)
    """k2, on 1 − r, r being the correlation with the previous plan's powers. 0 ignores that plan."""
    setpoint: float = Field(3.0, ge=0, le=1e6)
    """k3, on setpoints above power. At 0, a turbine that gives all it can has its limit as its setpoint."""


class DispatchSettings(Section):
    strategy: Strategy = Strategy.AUTO
    """Used until an operator chooses another."""
    fatigue_margin: float = Field(0.05, gt=-1, le=1)
    """δ: `fatigue-bounded` keeps every turbine within (1 + δ) × the worst fatigue under `turbine-mppt`."""
    weights: Weights = Weights()
