"""From raw values to a snapshot, without the readings that cannot be true."""
