version: 1
duration_s: 3600
plant: {dynamics: true, turbines: typical}
wind: {speed_ms: 8, direction_deg: 273, turbulence: 0.07}
