version: 1
duration_s: 200
seed: 3
plant:
  {wake: jensen, wake_decay: 0.06, dynamics: true, thermal_time_constant_s: 60, ambient_c: 10, power_lag_s: 2,
   rate_limit_per_s: 0.1, start_up_s: 30, sensor_noise: 1, collector_loss: 0.02}
wind: {speed_ms: 12, direction_deg: 270, turbulence: 0.1}
events:
  - {at_s: 0, demand_kw: 17000}
  - {at_s: 10, turbine: WT2, fault: cooling, rth_factor: 2.0, coded: true}
  - {at_s: 20, wind: {speed_ms: 11}}
  - {at_s: 30, frequency_hz: 50.1}
  - {at_s: 40, meter: dead}
  - {at_s: 50, meter: ok}
  - {at_s: 60, turbine: WT4, fault: phase-short}
