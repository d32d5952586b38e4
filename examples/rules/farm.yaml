# Three turbines with a permit: night noise, bats, and a sector. See docs/rules.md.
version: 1
name: Permit example
turbine_type: v80
layout:
  - {name: A1, x: 0, y: 0}
  - {name: A2, x: 0, y: 300}
  - {name: A3, x: 0, y: 900}
site: {time_zone: Europe/Berlin, latitude: 52.5, longitude: 13.4}
rules:
  - {name: night, cause: noise, turbines: A1..A2, limit_kw: 1000, when: {from: "22:00", to: "06:00"}}
  - name: bats
    cause: wildlife
    limit_kw: 0
    when:
      months: 4-10
      from: sunset-1h
      to: sunrise
      wind_below_ms: 6
      temperature_above_c: {4-5: 8, 6-10: 10}
      extra_tags: {rain: {below: 0.1}}
  - {name: close pair, cause: sector, turbines: A2, limit_kw: 0, when: {sector_deg: [165, 195], wind_above_ms: 10}}
