"""The running service: cycle, journal, REST, metrics, SCADA servers, console."""
