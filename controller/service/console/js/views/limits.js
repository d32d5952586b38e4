// All that limits the farm, now and later: demands, rules and schedules.

import { createReader } from "../api.js";
import { createChart, LINES } from "../chart.js";
import { setDemand, setReserve } from "../commands/farm.js";
import { removePeriod, removeSchedule, uploadSchedule } from "../commands/schedule.js";
import { button, html, quiet, show, tag } from "../dom.js";
import { BINDINGS, capital, duration, kw, listed, SOURCES } from "../format.js";
import { bar, createTable, hint, numberColumn, panel, problem } from "../parts.js";
import { dateAndTime, zoneName } from "../times.js";

const seconds = (time) => Date.parse(time) / 1000;

function demandRows({ demands, scheduled, reserve_kw }) {
  const rows = SOURCES.map((source) => {
    const [demand, period] = [demands[source], scheduled[source]];
    const words = [
      demand && `Set by ${demand.actor}, ${duration(demand.age_s)} ago.`,
      period && `Schedule: ${kw(period.power_kw)} until ${dateAndTime(period.end)}.`,
    ];
    const limit_kw = Math.min(demand?.power_kw ?? Infinity, period?.power_kw ?? Infinity);
    return {
      source,
      limit: limit_kw < Infinity ? kw(limit_kw) : quiet("No limit"),
      words: words.filter(Boolean).join(" "),
    };
  });
  return [
    ...rows,
    {
      source: "reserve",
      limit: reserve_kw ? kw(reserve_kw) : quiet("None"),
      words: "Kept below the available power.",
    },
  ];
}

function createDemands() {
  let site, farm;
  const set = (source) => (source === "reserve" ? setReserve(site) : setDemand(site, farm, source));
  const table = createTable(
    "demands",
    [
      ["From", ({ source }) => [BINDINGS[source], " ", farm.binding === source && tag("", "Applies now")]],
      ["Limit", ({ limit }) => limit, "number"],
      ["", ({ words }) => quiet(words), "text"],
      ["", ({ source }) => button("Set", () => set(source), `Set: ${BINDINGS[source]}`)],
    ],
    ({ source }) => source,
  );
  return {
    element: panel("demand-panel", bar("Demands", hint("The lowest one applies.")), table.element),
    show(newSite, newFarm) {
      [site, farm] = [newSite, newFarm];
      table.show(demandRows(farm));
    },
  };
}

const ruleState = ({ turbines, missing }) => [
  turbines.length ? html("b", {}, `In force: ${listed(turbines)}`) : quiet("Not in force"),
  " ",
  missing.length > 0 && tag("warning", `No reading of ${missing.join(", ")}`),
];

function createRules() {
  const table = createTable(
    "rules",
    [
      ["Rule", ({ name }) => name, "name"],
      ["Cause", ({ cause }) => capital(cause), "name"],
      ["Each turbine", ({ limit_kw }) => (limit_kw ? kw(limit_kw) : "Stop"), "number"],
      ["Now", ruleState, "text"],
    ],
    ({ name }) => name,
  );
  const element = panel(
    "rule-panel",
    bar("Rules", hint("Limits from the farm file, by time or weather.")),
    table.element,
  );
  return {
    element,
    show(_, { rules }) {
      element.hidden = !rules.length;
      table.show(rules.toSorted((a, b) => Boolean(b.turbines.length) - Boolean(a.turbines.length)));
    },
  };
}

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

function createSchedule() {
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
      ["From", ({ source, actor }) => [BINDINGS[source], quiet(` by ${actor}`)], "text"],
      ["", (period) => button("Remove", () => removePeriod(period))],
    ],
    (period) => JSON.stringify(period),
    "No limits are planned. Upload a schedule, or set a demand with an end.",
  );

  function showSchedules(schedules) {
    show(complaint);
    const now_s = Math.floor(Date.now() / 60_000) * 60;
    if (drawn === (drawn = JSON.stringify([schedules, now_s]))) return;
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
  return {
    element: panel(
      "schedule-panel",
      bar("Schedule", complaint, remove, button("Upload a schedule", uploadSchedule)),
      chart,
      table.element,
    ),
    show: () => reader.askIfIdle("schedule"),
  };
}

function create(root) {
  const [demands, rules, schedule] = [createDemands(), createRules(), createSchedule()];
  root.append(html("div", { class: "side-by-side" }, demands.element, rules.element), schedule.element);
  return { show: (site, farm) => [demands, rules, schedule].forEach((part) => part.show(site, farm)) };
}

export default { id: "limits", title: "Limits", create };
