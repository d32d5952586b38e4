"""The service as a process: logs, sockets, signals and start-up."""
