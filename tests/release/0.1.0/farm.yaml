# The farm of state.sql. It sets every kind of section that release 0.1.0 knows, apart from links.
version: 1
name: released
turbine_type:
  base: nrel-5mw
  name: ours
  generator: {voltage_v: 690, power_factor: 0.98, no_load_rise_k: 0, load_rise_k: 96, time_constant_s: 60}
layout:
  - {name: WT1, x: 0, y: 0}
  - {name: WT2, x: 819, y: 0}
  - {name: WT3, x: 1638, y: 0}
  - {name: WT4, x: 2457, y: 0}
  - {name: WT5, x: 0, y: 900}
  - {name: WT6, x: 819, y: 900}
  - {name: WT7, x: 1638, y: 900}
  - {name: WT8, x: 2457, y: 900}
wake: {decay: 0.05}
dispatch: {strategy: auto, fatigue_margin: 0.05, weights: {demand: 10, steadiness: 4, setpoint: 3}}
health:
  unknown_code_level: FL1
  code_clear_s: 5
  cautious_share: 0.5
  thermal:
    {enabled: true, baseline: learn, learn_h: 0.5, alarm_ratio: 1.1, min_load: 0.3, derate_c: 155, trip_c: 180,
     sensor_spread_k: 15, winding_sensors: 3}
grid:
  sources: {market: {timeout_s: 86400, on_silence: default, default_kw: 30000}}
  reserve_kw: 0
  ramp_up_kw_per_min: 60000
  ramp_down_kw_per_min: 60000
  frequency: {nominal_hz: 50, over_hz: 50.2, under_hz: 49.8, over_droop: 0.05, under_droop: 0.05, under_lifts: [market]}
control:
  {cycle_s: 1, min_setpoint_kw: 100, deadband_kw: 10, response_time_s: 3, wake_guard: {enabled: true, calibrate: true}}
state_dir: state
journal: {max_entries: 1000}
http: {host: 127.0.0.1, port: 8000, anonymous_reads: true, reads_per_s: 1000, writes_per_s: 50}
