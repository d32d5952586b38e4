"""The control step: wind estimate, farm target, tracking, wake guard, limits."""
