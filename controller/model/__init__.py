"""Turbine types, layout, wakes, heat and fatigue: pure numerics."""
