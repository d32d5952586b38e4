// Plots over time, in greys and in the site's time. A null is a gap, and no line crosses it.

import { ABNORMAL_BINDINGS, BINDINGS, number } from "./format.js";
import { clock, day, month, wallTime, zoneName } from "./times.js";

const DAY_S = 86_400;
const STRIP_PX = 20;

export const LINES = {
  faint: { ink: "--faint", width: 1.5 },
  dotted: { ink: "--quiet", width: 1.5, dash: [2, 3], marker: "dotted" },
  dashed: { ink: "--quiet", width: 1.5, dash: [8, 4], marker: "dashed" },
  solid: { ink: "--ink", width: 2 },
};

export const FARM_SERIES = [
  { key: "available_kw", label: "Available", ...LINES.faint },
  { key: "demand_kw", label: "Demand", ...LINES.dotted },
  { key: "target_kw", label: "Target", ...LINES.dashed },
  { key: "power_kw", label: "Power", ...LINES.solid },
];

const style = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const font = (ratio = 1) =>
  `${Math.round(0.92 * parseFloat(style("font-size")) * ratio)}px ${style("font-family")}`;

function timeLabel(time_s, step_s) {
  const time = wallTime(1000 * time_s).slice(11, step_s < 60 ? 19 : 16);
  if (step_s >= 28 * DAY_S) return month(1000 * time_s);
  return step_s >= DAY_S || time === "00:00" ? day(1000 * time_s) : time;
}

/** Runs of rows with the same limit, as { binding, from, to } in seconds. */
function stretches({ time_s, binding, power_kw }) {
  const found = [];
  time_s.forEach((at_s, row) => {
    const [last, limit] = [found.at(-1), power_kw[row] === null ? null : binding[row]];
    if (last) last.to = at_s;
    if (!last || last.binding !== limit) found.push({ binding: limit, from: at_s, to: at_s });
  });
  return found.filter((stretch) => stretch.binding);
}

function drawStrip(plot, columns) {
  const { ctx, bbox } = plot;
  const [top, height] = [bbox.top + bbox.height + 5 * uPlot.pxRatio, STRIP_PX * uPlot.pxRatio];
  const write = (text, x, textAlign, fillStyle) => {
    Object.assign(ctx, { textAlign, fillStyle });
    ctx.fillText(text, x, top + height / 2 + 1);
  };
  const place = (time_s) =>
    Math.min(Math.max(plot.valToPos(time_s, "x", true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  Object.assign(ctx, { font: font(uPlot.pxRatio), textBaseline: "middle" });
  write("Limit", bbox.left - 6 * uPlot.pxRatio, "right", style("--quiet"));
  for (const { binding, from, to } of stretches(columns)) {
    const [left, right, label] = [place(from), place(to), BINDINGS[binding] ?? binding];
    if (right === left) continue;
    const abnormal = ABNORMAL_BINDINGS.has(binding);
    ctx.fillStyle = style(abnormal ? "--warning" : binding === "none" ? "--hover" : "--line");
    ctx.fillRect(left, top, Math.max(right - left - 1, 1), height);
    if (ctx.measureText(label).width + 6 < right - left) {
      write(label, (left + right) / 2, "center", abnormal ? "#000" : style("--ink"));
    }
  }
  ctx.restore();
}

/** Close enough to tell the lines apart, yet never so close that noise looks like an event. */
function valueRange(low, high, { leastMargin = 50, fromZero }) {
  const margin = Math.max(0.1 * (high - low), 0.08 * high, leastMargin);
  return [low < 0 ? low - margin : fromZero ? 0 : Math.max(low - margin, 0), high + margin];
}

/** Between two gaps, a short run of values has no line that could be seen, so it gets a dot. */
function loneValues(plot, at) {
  const [times_s, values, rows] = [plot.data[0], plot.data[at], []];
  const isSet = (row) => typeof values[row] === "number";
  const x = (row) => plot.valToPos(times_s[row], "x");
  let first;
  for (const row of values.keys()) {
    if (!isSet(row - 1)) first = row;
    if (isSet(row) && !isSet(row + 1) && x(row) - x(first) < 2) rows.push(row);
  }
  return rows.length ? rows : null;
}

function seriesOptions({ label, ink, width, dash, shape }, digits) {
  const colour = () => style(ink);
  return {
    label,
    width,
    dash,
    stroke: colour,
    value: (_, value) => number(value, digits),
    points: { show: false, filter: shape ? () => null : loneValues, fill: colour, size: 5 },
    ...(shape === "bars" && { paths: uPlot.paths.bars({ size: [0.8, 80] }), fill: colour, width: 1 }),
    ...(shape === "steps" && { paths: uPlot.paths.stepped({ align: 1 }) }),
  };
}

/**
 * Gives `draw(columns, [from_s, to_s])`, where `columns` has `time_s` and each series' `key`.
 *
 * `band` names the columns between which a shade lies. With `strip`, the limit that applied is named below
 * the plot. With `live`, the legend has the values under the pointer. With `onZoom`, a drag selects a period.
 */
export function createChart(frame, legend, options) {
  const { series, band = [], strip, live = false, onZoom, digits } = options;
  let [shown, window_s] = [null, [0, 1]];
  const axis = {
    stroke: () => style("--quiet"),
    font: font(),
    grid: { stroke: () => style("--hover"), width: 1 },
    ticks: { show: false },
  };
  const [stripPx, edge] = [strip ? STRIP_PX + 6 : 0, { class: "edge", width: 0, points: { show: false } }];
  const inkOf = (at) => `var(${series[at - 1]?.ink ?? "--panel"})`;
  function pointedAt(time_s, row) {
    const limit = strip && shown.power_kw[row] !== null && BINDINGS[shown.binding[row]];
    return clock(1000 * time_s) + (limit ? ` (${limit.toLowerCase()})` : "");
  }
  function zoom({ select, posToVal }) {
    if (select.width > 8) onZoom([select.left, select.left + select.width].map((x) => posToVal(x, "x")));
    plot.setSelect({ width: 0, height: 0 }, false);
  }
  const plot = new uPlot(
    {
      width: frame.clientWidth,
      height: frame.clientHeight,
      padding: [10, 30, 0, 4],
      tzDate: (time_s) => uPlot.tzDate(new Date(1000 * time_s), zoneName()),
      cursor: {
        show: live,
        y: false,
        points: { show: false },
        drag: { x: Boolean(onZoom), setScale: false },
      },
      legend: {
        live,
        mount: (_, table) => legend.append(table),
        markers: {
          dash: (_, at) => series[at - 1]?.marker ?? "solid",
          stroke: (_, at) => inkOf(at),
          fill: (_, at) => (series[at - 1]?.shape === "bars" ? inkOf(at) : null),
        },
      },
      scales: {
        x: { range: () => window_s },
        y: { range: (_, low, high) => valueRange(low ?? 0, high ?? 0, options) },
      },
      axes: [
        {
          ...axis,
          size: stripPx + 28,
          gap: stripPx + 5,
          space: 80,
          values: (_, ticks, __, ___, step_s) => ticks.map((tick) => timeLabel(tick, step_s)),
        },
        {
          ...axis,
          size: 68,
          values: (_, ticks, __, ___, step) => ticks.map((tick) => number(tick, step % 1 ? 1 : 0)),
        },
      ],
      series: [
        { label: "Time", value: (_, time_s, __, row) => (time_s === null ? "–" : pointedAt(time_s, row)) },
        ...series.map((one) => seriesOptions(one, digits)),
        ...band.map(() => ({ ...edge })),
      ],
      bands: band.length
        ? [{ series: [series.length + 2, series.length + 1], fill: () => style("--shade") }]
        : [],
      hooks: {
        draw: [(drawn) => strip && shown && drawStrip(drawn, shown)],
        setSelect: onZoom ? [zoom] : [],
      },
    },
    [[], ...[...series, ...band].map(() => [])],
    frame,
  );

  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plot.redraw());
  new ResizeObserver(() => {
    if (frame.clientWidth) plot.setSize({ width: frame.clientWidth, height: frame.clientHeight });
  }).observe(frame);

  return function draw(columns, newWindow_s) {
    [shown, window_s] = [columns, newWindow_s];
    plot.setData(["time_s", ...series.map(({ key }) => key), ...band].map((key) => columns[key] ?? []));
  };
}

/** A step's mean belongs in its middle. The running step is not drawn in the future. */
export function centred({ time_s, step_s, ...columns }, [from_s, to_s]) {
  const last_s = Math.min(to_s, Date.now() / 1000);
  const middle = (start_s) => Math.max(Math.min(start_s + step_s / 2, Math.max(last_s, start_s)), from_s);
  return { ...columns, time_s: time_s.map(middle) };
}
