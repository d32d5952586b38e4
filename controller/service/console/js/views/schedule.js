// The planned limits of each source, as a plot and a list. It is a part of the view Limits.

import { createReader } from "../api.js";
import { createChart, LINES } from "../chart.js";
import { removePeriod, removeSchedule, uploadSchedule } from "../commands/schedule.js";
import { button, byId, html, quiet, show } from "../dom.js";
import { BINDINGS, SOURCES } from "../format.js";
import { bar, createTable, hint, numberColumn, panel, problem } from "../parts.js";
import { dateAndTime, zoneName } from "../times.js";

const REFRESH_MS = 5000;

const seconds = (time) => Date.parse(time) / 1000;

/** Each source's limit just after and just before each change, so that a limit ends where its period does. */
function scheduleColumns(periods) {
  const edges_s = [...new Set(periods.flatMap(({ start_s, end_s }) => [start_s, end_s - 0.01, end_s]))];
  const time_s = edges_s.sort((a, b) => a - b);
  function limitsOf(source) {
    const own = periods.filter((period) => period.source === source);
    return time_s.map(
      (at_s) => own.find(({ start_s, end_s }) => start_s <= at_s && at_s < end_s)?.power_kw ?? null,
    );
  }
  return { time_s, ...Object.fromEntries(SOURCES.map((source) => [source, limitsOf(source)])) };
}

export function createSchedule() {
  let [periods, draw, drawn] = [[], null, null];
  const [frame, legend, complaint] = [
    html("div", { class: "plot" }),
    html("div", { class: "legend" }),
    hint(),
  ];
  const title = html("span");
  const chart = html("div", { class: "chart", hidden: true }, bar(title, legend), frame);
  const remove = button("Remove a schedule", () =>
    removeSchedule([...new Set(periods.map(({ source }) => source))]),
  );
  const table = createTable(
    "schedule",
    [
      ["Start", ({ start }) => dateAndTime(start)],
      ["End", ({ end }) => dateAndTime(end)],
      numberColumn("Limit", "kW", ({ power_kw }) => power_kw),
      ["From", ({ source, actor }) => [BINDINGS[source], quiet(`, set by ${actor}`)], "text"],
      ["", (period) => button("Remove", () => removePeriod(period))],
    ],
    (period) => JSON.stringify(period),
    "No limits are planned. Upload a schedule, or set a demand with an end.",
  );

  function showSchedules(schedules) {
    show(complaint);
    const now_s = Math.floor(Date.now() / 60_000) * 60;
    const content = JSON.stringify([schedules, now_s]);
    if (content === drawn) return;
    drawn = content;
    periods = Object.entries(schedules)
      .flatMap(([source, own]) =>
        own.map((one) => ({ ...one, source, start_s: seconds(one.start), end_s: seconds(one.end) })),
      )
      .filter(({ power_kw }) => power_kw !== null)
      .sort((a, b) => a.start_s - b.start_s);
    table.show(periods);
    chart.hidden = remove.hidden = !periods.length;
    if (!periods.length) return;
    const lines = [LINES.dashed, LINES.solid, LINES.dotted];
    const series = SOURCES.map((key, at) => ({ key, label: BINDINGS[key], shape: "steps", ...lines[at] }));
    draw ??= createChart(frame, legend, { series, fromZero: true });
    show(title, "Planned limits, kW ", quiet(zoneName()));
    const last_s = Math.max(...periods.map(({ end_s }) => end_s));
    draw(scheduleColumns(periods), [now_s, last_s + 0.03 * (last_s - now_s)]);
  }

  const reader = createReader(showSchedules, (error) => show(complaint, problem("Not up to date", error)));
  let askedAtMs = -Infinity;
  byId("command").addEventListener("close", () => (askedAtMs = -Infinity));
  return {
    element: panel(
      "schedule-panel",
      bar("Schedule", complaint, remove, button("Upload a schedule", uploadSchedule)),
      chart,
      table.element,
    ),
    show() {
      if (performance.now() - askedAtMs < REFRESH_MS) return;
      askedAtMs = performance.now();
      reader.askIfIdle("schedule");
    },
  };
}
