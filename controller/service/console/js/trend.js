// Demand, target, power and available power over time, above a strip that names the limit that bound.

import { byId } from "./dom.js";
import { ABNORMAL_BINDINGS, BINDINGS, number } from "./format.js";

const KEPT_S = 3600;
const LEAST_SPAN_S = 60;
const STRIP_PX = 20;
const SERIES = [
  { key: "available_kw", label: "Available", ink: "--faint", width: 1.5 },
  { key: "demand_kw", label: "Demand", ink: "--quiet", width: 1.5, dash: [2, 3], line: "dotted" },
  { key: "target_kw", label: "Target", ink: "--quiet", width: 1.5, dash: [8, 4], line: "dashed" },
  { key: "power_kw", label: "Power", ink: "--ink", width: 2 },
];

const style = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const font = (ratio = 1) =>
  `${Math.round(0.92 * parseFloat(style("font-size")) * ratio)}px ${style("font-family")}`;

/** Runs of rows with the same binding limit, as { binding, from, to } in seconds. */
function stretches(rows) {
  const found = [];
  for (const { time_s, binding } of rows) {
    const last = found.at(-1);
    if (last) last.to = time_s;
    if (!last || last.binding !== binding) found.push({ binding, from: time_s, to: time_s });
  }
  return found.filter((stretch) => stretch.binding);
}

function drawStrip(plot, rows) {
  const { ctx, bbox } = plot;
  const [top, height] = [bbox.top + bbox.height + 5 * uPlot.pxRatio, STRIP_PX * uPlot.pxRatio];
  const write = (text, x, align, ink) => {
    Object.assign(ctx, {
      font: font(uPlot.pxRatio),
      textAlign: align,
      textBaseline: "middle",
      fillStyle: ink,
    });
    ctx.fillText(text, x, top + height / 2 + 1);
  };
  ctx.save();
  write("Limit", bbox.left - 6 * uPlot.pxRatio, "right", style("--quiet"));
  for (const { binding, from, to } of stretches(rows)) {
    const [left, right] = [from, to].map((time_s) => Math.max(plot.valToPos(time_s, "x", true), bbox.left));
    if (right === left) continue;
    const abnormal = ABNORMAL_BINDINGS.has(binding);
    ctx.fillStyle = style(abnormal ? "--warning" : binding === "none" ? "--hover" : "--line");
    ctx.fillRect(left, top, Math.max(right - left - 1, 1), height);
    if (ctx.measureText(BINDINGS[binding]).width + 6 < right - left) {
      write(BINDINGS[binding], (left + right) / 2, "center", abnormal ? "#000" : style("--ink"));
    }
  }
  ctx.restore();
}

/** Close enough to tell the lines apart, yet never so close that noise looks like an event. */
function powerRange(low, high) {
  const margin = Math.max(0.1 * (high - low), 0.08 * high, 50);
  return [low < 0 ? low - margin : Math.max(low - margin, 0), high + margin];
}

function options(window_s, draw) {
  const axis = {
    stroke: () => style("--quiet"),
    font: font(),
    grid: { stroke: () => style("--hover"), width: 1 },
    ticks: { show: false },
  };
  const time = (seconds, step) =>
    new Date(1000 * seconds).toLocaleTimeString("en-GB").slice(0, step < 60 ? 8 : 5);
  return {
    width: 100,
    height: 100,
    padding: [10, 30, 0, 4],
    cursor: { show: false },
    legend: {
      live: false,
      mount: (_, legend) => byId("legend").append(legend),
      markers: { dash: (_, at) => SERIES[at - 1]?.line ?? "solid" },
    },
    scales: {
      x: { range: window_s },
      y: { range: (_, low, high) => powerRange(low ?? 0, high ?? 0) },
    },
    axes: [
      {
        ...axis,
        size: STRIP_PX + 34,
        gap: STRIP_PX + 11,
        space: 80,
        values: (_, ticks, __, ___, step) => ticks.map((tick) => time(tick, step)),
      },
      { ...axis, size: 68, values: (_, ticks) => ticks.map((tick) => number(tick)) },
    ],
    series: [
      {},
      ...SERIES.map(({ label, ink, width, dash }) => ({
        label,
        width,
        dash,
        stroke: () => style(ink),
        points: { show: false },
      })),
    ],
    hooks: { draw: [draw] },
  };
}

export function createTrend() {
  const [frame, span] = [byId("trend"), byId("span")];
  let rows = [];
  const now_s = () => rows.at(-1)?.time_s ?? Date.now() / 1000;
  const recorded_s = () => Math.max(now_s() - (rows[0]?.time_s ?? Infinity), LEAST_SPAN_S);
  const window_s = () => [now_s() - Math.min(Number(span.value), recorded_s()), now_s()];
  const plot = new uPlot(
    options(window_s, (drawn) => drawStrip(drawn, rows)),
    [[], ...SERIES.map(() => [])],
    frame,
  );

  function redraw() {
    const [start_s] = window_s();
    const visible = rows.filter((row) => row.time_s >= start_s);
    plot.setData([
      visible.map((row) => row.time_s),
      ...SERIES.map(({ key }) => visible.map((row) => row[key] ?? null)),
    ]);
  }

  span.addEventListener("change", redraw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  new ResizeObserver(() => plot.setSize({ width: frame.clientWidth, height: frame.clientHeight })).observe(
    frame,
  );

  return {
    /** Take the controller's own record. What this page saw before a restart stays, with a gap after it. */
    load(history) {
      const fresh = history.time_s.map((_, at) =>
        Object.fromEntries(Object.keys(history).map((key) => [key, history[key][at]])),
      );
      const older = rows.filter((row) => row.time_s < (fresh[0]?.time_s ?? Infinity) - 1);
      rows = [...older, ...older.slice(-1).map((row) => ({ time_s: row.time_s + 0.5 })), ...fresh];
    },

    add(farm) {
      const time_s = Date.parse(farm.time) / 1000;
      // This also drops the rows that lie in the future after the controller's clock was set back.
      rows = rows.filter((row) => row.time_s > time_s - KEPT_S && row.time_s < time_s);
      rows.push({
        time_s,
        binding: farm.binding,
        ...Object.fromEntries(SERIES.map(({ key }) => [key, farm[key]])),
      });
      redraw();
    },
  };
}
