// All that limits the farm, now and later: demands, rules and schedules.

import { setDemand, setEmergency, setReserve } from "../commands/farm.js";
import { button, html, quiet, tag } from "../dom.js";
import { BINDINGS, capital, duration, kw, listed, plural, SOURCES } from "../format.js";
import { bar, createTable, hint, panel } from "../parts.js";
import { dateAndTime } from "../times.js";
import { createSchedule } from "./schedule.js";

const OTHER_LIMITS = { emergency: setEmergency, reserve: setReserve };

function demandRows({ demands, scheduled, reserve_kw, emergency_kw }) {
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
  const emergency = { source: "emergency", limit: kw(emergency_kw), words: "Acts without a ramp." };
  return [
    ...(emergency_kw === null ? [] : [emergency]),
    ...rows,
    {
      source: "reserve",
      limit: reserve_kw ? kw(reserve_kw) : quiet("None"),
      words: "Below the available power.",
    },
  ];
}

function createDemands() {
  let site, farm;
  const set = (source) => (OTHER_LIMITS[source] ?? setDemand)(site, farm, source);
  const table = createTable(
    "demands",
    [
      [
        "From",
        (row) => [
          BINDINGS[row.source],
          " ",
          farm.binding === row.source && tag("", "Applies now"),
          html("small", { class: "meaning" }, row.words),
        ],
        "text",
      ],
      ["Limit", ({ limit }) => limit, "number"],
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
  turbines.length
    ? html("b", {}, `In force on ${plural(turbines.length, "turbine")}`)
    : quiet("Not in force"),
  " ",
  missing.length > 0 && tag("warning", `No reading of ${missing.join(", ")}`),
  html("small", { class: "meaning" }, listed(turbines, 20)),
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

function create(root) {
  const [demands, rules, schedule] = [createDemands(), createRules(), createSchedule()];
  root.append(html("div", { class: "side-by-side" }, demands.element, rules.element), schedule.element);
  return { show: (site, farm) => [demands, rules, schedule].forEach((part) => part.show(site, farm)) };
}

export default { id: "limits", title: "Limits", create };
