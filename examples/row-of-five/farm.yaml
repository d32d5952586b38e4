# The papers' farm: five NREL 5 MW turbines in a row, 6.5 diameters apart.
version: 1
name: row-of-five
turbine_type: nrel-5mw
layout: layout.csv
wake: {decay: 0.05}
