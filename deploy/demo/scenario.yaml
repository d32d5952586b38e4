# Gusty wind along the row. Demands and faults come from the console.
version: 1
seed: 1
plant: {dynamics: true, thermal_time_constant_s: 20}
wind: {speed_ms: 12, direction_deg: 270, turbulence: 0.06}
