"""The turbine-sim command."""
