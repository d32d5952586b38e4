"""What is written to a turbine, and whether its PLC holds it."""
