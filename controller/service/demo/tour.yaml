# Two minutes of the controller's main job. A real generator takes an hour to heat up; these take 20 s.
version: 1
duration_s: 120
plant: {thermal_time_constant_s: 20}
wind: {speed_ms: 12, direction_deg: 270, turbulence: 0.1}
events:
  - {at_s: 0, demand_kw: 17000}
  - {at_s: 30, turbine: WT2, fault: cooling, rth_factor: 2.0}
  - {at_s: 90, turbine: WT4, fault: phase-short}
