"""Wakes, live: the wind estimate, the model's calibration, the wake guard and steering."""
