"""SCADA exports and status logs."""
