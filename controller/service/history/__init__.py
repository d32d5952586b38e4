"""History: what the farm did, in a SQLite file of its own, so that it can never block a command."""
