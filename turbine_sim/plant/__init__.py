"""The simulated wind, wakes, turbines and generators."""
