"""The thermal watch: cooling faults from current and temperature."""
