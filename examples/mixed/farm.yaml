# Six V80s, later extended with a row of three larger turbines on higher towers.
version: 1
name: mixed
turbine_type: v80
turbine_types:
  extension: {base: swt-2.3-93, hub_height_m: 80, min_setpoint_kw: 230}
layout: layout.csv
wake: {decay: 0.05}
