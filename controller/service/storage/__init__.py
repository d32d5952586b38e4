"""State and journal on disk."""
