# The compose demo's farm. The simulator serves these links, and the controller uses them.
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

links:
  west: {protocol: opcua, url: "opc.tcp://simulator:4840", turbines: WT1..WT3}
  east: {protocol: modbus, host: simulator, port: 5020, turbines: WT4..WT5}
meter: {link: west}
simulator_url: http://simulator:8100

state_dir: /var/lib/farmctl
http:
  host: controller
  port: 8000
  anonymous_reads: true  # Compose publishes the port on loopback only.
  tokens:
    demo: {role: operator, token: {file: /var/lib/farmctl/token}}
