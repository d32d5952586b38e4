# A calm July evening: bat stops from 20:32, rain at 21:00, wind at 21:30, night noise from 22:00.
start: 2026-07-01T20:15:00+02:00
duration_s: 7200
wind: {speed_ms: 5.5}
events:
  - {at_s: 0, extra_tags: {rain: 0}}
  - {at_s: 2700, extra_tags: {rain: 1.5}}
  - {at_s: 4500, wind: {speed_ms: 12}}
