"""Simulated turbines behind real protocol servers. These modules are internal."""
