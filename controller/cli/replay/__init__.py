"""farmctl replay: generator protection on recorded data."""
