"""A supervisory wind-farm controller. These modules are internal: see docs/interfaces.md."""
