// Any period of the farm's power, or of one turbine's power, wind and winding temperature.

import { createReader, withQuery } from "../api.js";
import { centred, createChart, FARM_SERIES, LINES } from "../chart.js";
import { html, show } from "../dom.js";
import { duration } from "../format.js";
import { bar, exportButton, panel, problem } from "../parts.js";
import { createPeriod } from "../period.js";

const POWER_BAND = ["power_min_kw", "power_max_kw"];
const FARM_CHARTS = [{ title: "Power, kW", series: FARM_SERIES, band: POWER_BAND, strip: true }];
const TURBINE_CHARTS = [
  {
    title: "Power, kW",
    series: [
      { key: "available_kw", label: "Available", ...LINES.faint },
      { key: "setpoint_kw", label: "Setpoint", ...LINES.dashed },
      { key: "power_kw", label: "Power", ...LINES.solid },
    ],
    band: POWER_BAND,
  },
  {
    title: "Winding, °C",
    series: [
      { key: "expected_winding_c", label: "Expected if healthy", ...LINES.dashed },
      { key: "winding_c", label: "Measured", ...LINES.solid },
    ],
    band: ["winding_min_c", "winding_max_c"],
    leastMargin: 2,
    digits: 1,
  },
  {
    title: "Wind, m/s",
    series: [{ key: "wind_speed_ms", label: "Wind", ...LINES.solid }],
    band: ["wind_speed_min_ms", "wind_speed_max_ms"],
    leastMargin: 1,
    digits: 1,
  },
];

function create(root) {
  const period = createPeriod((query, window_s) => {
    root.ariaBusy = true;
    reader.ask(withQuery("history", query), query, window_s);
  });
  const [status, key] = [html("p", { class: "empty", role: "status" }), html("p", { class: "key" })];
  const charts = [...FARM_CHARTS, ...TURBINE_CHARTS].map((options) => {
    const [frame, legend] = [html("div", { class: "plot" }), html("div", { class: "legend" })];
    const element = html("div", { class: "chart", hidden: true }, bar(options.title, legend), frame);
    return {
      options,
      element,
      draw: createChart(frame, legend, { ...options, live: true, onZoom: period.zoom }),
    };
  });
  const exported = exportButton(() => withQuery("history.csv", period.query()), "history.csv");
  root.append(
    panel(
      "history-panel",
      html("div", { class: "bar" }, ...period.controls, exported),
      status,
      ...charts.map(({ element }) => element),
      key,
    ),
  );

  function showOnly(wanted, message) {
    root.ariaBusy = false;
    for (const { options, element } of charts) element.hidden = !wanted.includes(options);
    status.hidden = !message;
    key.hidden = !status.hidden;
    show(status, message);
    return charts.filter(({ element }) => !element.hidden);
  }

  function showHistory(history, { turbine }, window_s) {
    const hasValues = Object.entries(history).some(
      ([name, column]) => /_(kw|c|ms)$/.test(name) && column.some((value) => value !== null),
    );
    if (!hasValues) return showOnly([], "Nothing was recorded in this period.");
    for (const { draw } of showOnly(turbine ? TURBINE_CHARTS : FARM_CHARTS))
      draw(centred(history, window_s), window_s);
    show(
      key,
      `Line: the mean of each ${duration(history.step_s)}. Shade: from least to most. Gap: nothing was recorded. `,
      "Available is an estimate, so it can be below the measured power. Drag across a plot to zoom in.",
    );
  }

  const reader = createReader(showHistory, (error) => showOnly([], problem("No history", error)));
  return { enter: period.enter, show: period.refresh };
}

export default { id: "history", title: "History", create };
