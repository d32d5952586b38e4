version: 1
name: linked
turbine_type: nrel-5mw
layout:
  - {name: WT1, x: 0, y: 0}
  - {name: WT2, x: 819, y: 0}
  - {name: WT3, x: 1638, y: 0}
  - {name: WT4, x: 0, y: 900}
  - {name: WT5, x: 819, y: 900}
  - {name: WT6, x: 1638, y: 900}

links:
  # One OPC UA server for three turbines, with a maker's own names and units.
  south:
    protocol: opcua
    url: opc.tcp://127.0.0.1:4841
    turbines: WT1..WT3
    namespace: urn:example:park
    tags:
      power_kw: {node: "WEA{number:02}.Grid.P", unit: MW}
      current_a: "WEA{number:02}.Gen.I"
      winding_c: ["WEA{number:02}.Gen.TempU", "WEA{number:02}.Gen.TempV", "WEA{number:02}.Gen.TempW"]
      ambient_c: "WEA{number:02}.Met.Temp"
      wind_speed_ms: "WEA{number:02}.Met.Speed"
      wind_direction_deg: "WEA{number:02}.Met.Direction"
      status:
        node: "WEA{number:02}.State"
        values: {running: Run, starting: Start, stopped: [Idle, Pause], unavailable: [Service, Error]}
      fault_codes: "WEA{number:02}.Alarms" # an array
      life_counter: "WEA{number:02}.Tick"
      setpoint_kw: {node: "WEA{number:02}.Ctl.Limit", unit: percent}
      heartbeat: "WEA{number:02}.Ctl.Watchdog"

  # A Modbus gateway with units 11 to 13, numbered as in its manual.
  north:
    protocol: modbus
    host: 127.0.0.1
    port: 5021
    turbines: WT4..WT6
    unit_id: 11
    address_base: 40001
    word_order: low-first
    tags:
      power_kw: {address: 30001, type: int32, unit: W}
      current_a: {address: 30003, type: uint16}
      winding_c: {address: 30004, type: int16, count: 3, scale: 0.1}
      ambient_c: {address: 30007, type: int16, scale: 0.1}
      wind_speed_ms: {address: 30008, type: uint16, scale: 0.01}
      wind_direction_deg: {address: 30009, type: uint16, scale: 0.1}
      status: {address: 30010, type: uint16, values: {running: 100, starting: 50, stopped: [0, 10]}}
      fault_codes: {address: 30011, type: uint16, count: 4}
      life_counter: {address: 30015, type: uint16}
      setpoint_kw: {address: 40001, type: int32, unit: W}
      heartbeat: {address: 40003, type: uint16}

meter:
  link: north
  unit_id: 1
  tags:
    power_kw: {address: 30001, type: float32, unit: MW, scale: -1} # this meter counts export as negative
    frequency_hz: {address: 30003, type: uint16, scale: 0.01}
