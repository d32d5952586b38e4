"""The demo: a simulator in a process of its own, and a live table in the terminal."""
