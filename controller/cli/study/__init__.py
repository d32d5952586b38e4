"""farmctl study: the papers' cases."""
