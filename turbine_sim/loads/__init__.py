"""The load simulator behind the NREL 5 MW fatigue table."""
