"""Everything that users hand in."""
