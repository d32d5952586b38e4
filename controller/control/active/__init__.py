"""Active power: the farm's target, and the setpoints that meet it."""
