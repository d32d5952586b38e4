"""Reactive power at the grid connection."""
