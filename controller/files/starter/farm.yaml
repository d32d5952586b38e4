# yaml-language-server: $schema=farm.schema.json
#
#   farmctl demo farm.yaml           this farm on simulated turbines
#   turbine-sim serve farm.yaml      simulated PLCs at the links below, for the next two commands
#   farmctl check farm.yaml          tries every tag, and writes nothing
#   farmctl run farm.yaml --shadow   computes everything, and writes nothing
#
# Paths are relative to this file. Power is in kW. To use a commented key, take away its "# ".
version: 1
name: my-farm

## nrel-5mw, v80, swt-2.3-93, a FLORIS, windIO or WAsP file, or your maker's curves:
## {curves: curves.csv, rotor_diameter_m: 92, hub_height_m: 80}
turbine_type: nrel-5mw
## Other types in the same farm. The layout then needs a column `type`, with names from here.
## turbine_types: {small: v80}

## Names with x and y in metres (UTM will do), or with latitude and longitude.
layout: layout.csv

## A wake is the slower wind behind a turbine. `decay` says how fast it widens.
wake:
  decay: 0.05  # about 0.04 offshore and 0.075 on land

## How to reach the PLCs. Each turbine is on one link. Without `tags`, a link uses the simulator's.
## `setpoint_kw` is the power limit that the controller writes to a turbine.
links:
  scada:
    protocol: opcua
    url: opc.tcp://127.0.0.1:4841
    turbines: WT1..WT3
    # namespace: urn:maker:park
    # tags:
    #   power_kw: "{name}.ActivePower"
    #   current_a: "{name}.StatorCurrent"
    #   winding_c: ["{name}.TempU", "{name}.TempV", "{name}.TempW"]
    #   ambient_c: "{name}.AmbientTemp"
    #   wind_speed_ms: "{name}.WindSpeed"
    #   wind_direction_deg: "{name}.WindDirection"
    #   fault_codes: "{name}.ActiveAlarms"
    #   setpoint_kw: {node: "{name}.PowerLimit", unit: MW}
  gateway:
    protocol: modbus
    host: 127.0.0.1
    port: 5021
    turbines: [WT4, WT5]
    unit_id: 1  # of the first turbine; the next ones count up
    # address_base: 40001  # what the manual calls the first register: 0, 1 or 40001
    # tags:
    #   power_kw: {address: 40001, type: int32}
    #   winding_c: {address: 40003, type: int16, count: 3, scale: 0.1}
    #   ambient_c: {address: 40006, type: int16, scale: 0.1}
    #   wind_speed_ms: {address: 40007, type: uint16, scale: 0.01}
    #   fault_codes: {address: 40008, type: uint16, count: 4}
    #   setpoint_kw: {address: 40101, type: uint16}

## The meter at the grid connection. Without one, the farm's power is the turbines' sum.
meter:
  link: scada

dispatch:
  strategy: auto  # until an operator chooses another

## Fault levels: FL1 is an alarm, FL2 a power limit, and FL3 a stop until an operator resets it.
health:
  fault_codes: fault-codes.csv
  unknown_code_level: FL1
  thermal:
    ## The baseline is the temperature of a healthy winding.
    ## On real turbines, write `learn`: their generators differ from the type's and from each other.
    baseline: type
    derate_c: 155  # power is limited above this winding temperature
    trip_c: 180  # the turbine is stopped; set both below the turbines' own temperature trip

# grid:
#   ramp_up_kw_per_min: 2500
#   ramp_down_kw_per_min: 2500
#   frequency: {nominal_hz: 50}

## The local time, for rules, schedules and reports.
# site: {time_zone: Europe/Berlin}

state_dir: state  # the folder for commands, journal and history

## The console and REST. Commands need a token: set FARMCTL_TOKEN, or name tokens here.
http:
  host: 127.0.0.1
  port: 8000
  # tokens:
  #   control-room: {role: operator, token: {env: CONTROL_ROOM_TOKEN}}

## Servers for the site's SCADA; each is off unless it is listed.
# scada:
#   modbus: {port: 5020, write_from: [127.0.0.1]}

## docs/configuration.md leads to all other keys, such as reactive power, rules and a standby.
