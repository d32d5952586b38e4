"""Wakes, live: the wind estimate, the model's calibration and the wake guard."""
