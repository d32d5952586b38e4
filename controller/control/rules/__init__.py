"""Curtailment rules: permit conditions that limit or stop turbines by time and weather."""
