# Horns Rev 1: eighty V80 turbines.
version: 1
name: horns-rev-1
turbine_type: v80
layout: layout.csv
wake: {decay: 0.04}
