# Active power, reactive power and frequency response at one grid connection. Try:
#   farmctl grid-test examples/plant-controller/farm.yaml
#   farmctl demo examples/plant-controller/farm.yaml --scenario examples/plant-controller/weak-grid.yaml
version: 1
name: Plant controller
turbine_type: nrel-5mw
layout: ../row-of-five/layout.csv
grid:
  reactive: {mode: q}
  frequency: {sensitive: {droop: 0.05}}
