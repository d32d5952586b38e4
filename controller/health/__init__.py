"""Generator health: fault codes, the thermal watch, FL1 to FL3."""
