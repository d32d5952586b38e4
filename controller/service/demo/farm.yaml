# The papers' farm: five NREL 5 MW turbines in a row, 6.5 diameters apart.
version: 1
name: row-of-five
turbine_type: nrel-5mw
layout:
  - {name: WT1, x: 0, y: 0}
  - {name: WT2, x: 819, y: 0}
  - {name: WT3, x: 1638, y: 0}
  - {name: WT4, x: 2457, y: 0}
  - {name: WT5, x: 3276, y: 0}
wake: {decay: 0.05}
