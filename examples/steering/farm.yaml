# Two rows of four turbines that steer their wakes. Run it with:
#   turbine-sim run examples/steering/farm.yaml --scenario examples/steering/westerly.yaml
version: 1
name: Steering
turbine_type: v80
layout:
  - {name: A1, x: 0, y: 0}
  - {name: A2, x: 400, y: 0}
  - {name: A3, x: 800, y: 0}
  - {name: A4, x: 1200, y: 0}
  - {name: B1, x: 0, y: 400}
  - {name: B2, x: 400, y: 400}
  - {name: B3, x: 800, y: 400}
  - {name: B4, x: 1200, y: 400}
wake:
  model: gauss
  steering: {max_yaw_deg: 25}
dispatch: {strategy: farm-mppt}
