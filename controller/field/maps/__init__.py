"""Tag maps: from the farm file's links to each device's points."""
