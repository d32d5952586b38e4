"""Layouts and turbine types in the formats of other tools."""
