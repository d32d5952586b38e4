// The farm's last minutes: the controller's record, and then each second as it comes.

import { createReader } from "../api.js";
import { createChart, FARM_SERIES } from "../chart.js";
import { byId } from "../dom.js";

const KEPT_S = 3600;
const LEAST_SPAN_S = 60;
const MISSED_CYCLES = 3;
const KEYS = ["time_s", "binding", ...FARM_SERIES.map(({ key }) => key)];

export function createTrend() {
  const span = byId("span");
  const draw = createChart(byId("trend"), byId("legend"), { series: FARM_SERIES, strip: true });
  let rows = [];

  function redraw() {
    const now_s = rows.at(-1).time_s;
    const start_s = now_s - Math.min(Number(span.value), Math.max(now_s - rows[0].time_s, LEAST_SPAN_S));
    const visible = rows.filter((row) => row.time_s >= start_s);
    draw(Object.fromEntries(KEYS.map((key) => [key, visible.map((row) => row[key] ?? null)])), [
      start_s,
      now_s,
    ]);
  }

  function load(history) {
    const recorded = history.time_s.map((_, at) =>
      Object.fromEntries(KEYS.map((key) => [key, history[key][at]])),
    );
    rows = [...recorded, ...rows.filter((row) => row.time_s > (recorded.at(-1)?.time_s ?? 0))];
    redraw();
  }

  // Without the record, the plot has only what this page saw.
  const reader = createReader(load, () => {});
  span.addEventListener("change", redraw);

  return function showTrend(site, farm) {
    const time_s = Date.parse(farm.time) / 1000;
    // This also drops the rows that lie in the future after the controller's clock was set back.
    rows = rows.filter((row) => row.time_s > time_s - KEPT_S && row.time_s < time_s);
    const last_s = rows.at(-1)?.time_s ?? 0;
    if (time_s - last_s > MISSED_CYCLES * Math.max(site.cycle_s, 1)) {
      if (last_s) rows.push({ time_s: last_s + 0.5 });
      reader.askIfIdle(`history?seconds=${KEPT_S}`);
    }
    rows.push({ ...Object.fromEntries(KEYS.map((key) => [key, farm[key]])), time_s });
    redraw();
  };
}
