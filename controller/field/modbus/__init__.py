"""The Modbus link."""
