"""The collector network and the grid behind it."""
