"""The parts of a farm file, and the files that it names."""
