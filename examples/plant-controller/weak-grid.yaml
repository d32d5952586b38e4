# A reactive demand, a cooling fault, and then voltage control through a rise of the grid's voltage.
duration_s: 420
plant: {turbines: typical, dynamics: true, grid: {short_circuit_ratio: 5}}
wind: {speed_ms: 14, direction_deg: 0}
events:
  - {at_s: 40, reactive: {mode: q, kvar: 3000}}
  - {at_s: 120, turbine: WT2, fault: cooling}
  - {at_s: 240, reactive: {mode: voltage, voltage_pu: 1.0}}
  - {at_s: 330, voltage_pu: 1.03}
