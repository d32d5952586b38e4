# The farm of the compose profile `standby`. Both controllers read this one file.
version: 1
name: row-of-five
turbine_type: nrel-5mw
layout:
  - {name: WT1, x: 0, y: 0}
  - {name: WT2, x: 819, y: 0}
  - {name: WT3, x: 1638, y: 0}
  - {name: WT4, x: 2457, y: 0}
  - {name: WT5, x: 3276, y: 0}

links:
  plcs: {protocol: modbus, host: turbines, port: 5020, turbines: WT1..WT5}
meter: {link: plcs}
simulator_url: http://turbines:8100

standby:
  etcd: ["http://etcd1:2379", "http://etcd2:2379", "http://etcd3:2379"]

http:
  anonymous_reads: true  # Compose publishes the ports on loopback only.
  tokens:
    demo: {role: operator, token: {file: /var/lib/farmctl/token}}
