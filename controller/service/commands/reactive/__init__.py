"""Reactive power: its command, how that is stored, and its status."""
