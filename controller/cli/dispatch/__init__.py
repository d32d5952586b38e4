"""farmctl dispatch: one plan, offline."""
