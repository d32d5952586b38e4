# Half an hour of turbulent wind: a demand, a cooling fault that raises no code, and an over-frequency.
version: 1
duration_s: 1800
seed: 1
plant: {wake: jensen, dynamics: true, thermal_time_constant_s: 120}
wind: {speed_ms: 12, direction_deg: 270, turbulence: 0.1}
events:
  - {at_s: 0, demand_kw: 14000}
  - {at_s: 400, turbine: WT1, fault: cooling, rth_factor: 2.5, coded: false}
  - {at_s: 900, frequency_hz: 50.7}
  - {at_s: 1000, frequency_hz: 50.0}
  - {at_s: 1200, demand_kw: null}
