// The row of figures at the top.

import { setDemand, setStrategy } from "../commands/farm.js";
import { whyAvailableIsLow } from "../condition.js";
import { byId, html, tag } from "../dom.js";
import { ABNORMAL_BINDINGS, BINDINGS, bearing, gain, kw, number, percent, quantity } from "../format.js";
import { createTiles, figure } from "../parts.js";

const REACHED_SHARE = 0.95;

const limit = (value, none) => (value === null ? [none] : figure(value, "kW"));

function demandNote({ demands, scheduled }) {
  const limits = [
    ...Object.entries(demands).map(([source, { power_kw }]) => [BINDINGS[source], power_kw]),
    ...Object.entries(scheduled).map(([source, { power_kw }]) => [
      `${BINDINGS[source]}'s schedule`,
      power_kw,
    ]),
  ].filter(([, power_kw]) => power_kw !== null);
  limits.sort((a, b) => a[1] - b[1]);
  const words = limits.map(([whose, power_kw]) => whose + (limits.length > 1 ? ` ${number(power_kw)}` : ""));
  return [words.join(" · ")];
}

function availableNote(farm) {
  const why = whyAvailableIsLow(farm);
  // The first sentence says it; the tile has no room for more.
  if (why) return [html("span", { title: why }, why.split(". ")[0])];
  return [farm.reserve_kw > 0 ? `Reserve ${kw(farm.reserve_kw)}` : "Without limits"];
}

function targetNote({ binding, rules, target_kw, available_kw }) {
  if (binding === "none")
    return [rules.some(({ turbines }) => turbines.length) ? "A rule limits turbines" : "Not limited"];
  const cause = (BINDINGS[binding] ?? binding).toLowerCase();
  const verb = { "under-frequency": "Raised", "frequency-sensitive": "Moved" }[binding] ?? "Limited";
  const words = `${verb} by: ${cause}`;
  if (ABNORMAL_BINDINGS.has(binding)) return [tag("warning", words)];
  const isOutOfReach = available_kw !== null && available_kw < REACHED_SHARE * target_kw;
  return [isOutOfReach ? "More than is available" : words];
}

const WAKE_STATES = {
  off: "Off",
  idle: "Not in use",
  testing: "Testing",
  trusted: "In use",
  rejected: "No gain",
};

function wakeNote({ guard: { state, predicted_gain, measured_gain } }) {
  if (state === "idle") return [];
  return [
    predicted_gain !== null && html("span", {}, `Model ${gain(predicted_gain)}`, html("br")),
    measured_gain !== null && `Measured ${gain(measured_gain)}`,
  ];
}

const TILES = [
  {
    title: "Power",
    value: (farm) => figure(farm.power_kw, "kW"),
    note: (farm, site) => [
      farm.power_kw !== null && `${percent(farm.power_kw / site.rated_kw)} of rated`,
      html("br"),
      farm.frequency_hz !== null && quantity(farm.frequency_hz, "Hz", 2),
    ],
  },
  { title: "Target", value: (farm) => limit(farm.target_kw, "Maximum"), note: targetNote },
  { title: "Demand", value: (farm) => limit(farm.demand_kw, "None"), note: demandNote, command: setDemand },
  {
    title: "Available",
    value: (farm) => figure(farm.available_kw, "kW"),
    note: availableNote,
  },
  {
    title: "Wind",
    value: ({ wind }) => figure(wind?.speed_ms ?? null, "m/s", 1),
    note: ({ wind }) =>
      wind
        ? [`From ${bearing(wind.direction_deg)}`, html("br"), `Turbulence ${percent(wind.turbulence)}`]
        : ["No estimate"],
  },
  {
    title: "Strategy",
    words: true,
    value: (farm) => [farm.strategy],
    note: ({ fallback, strategy, active_strategy }) =>
      fallback
        ? [tag("warning", "Fallback: proportional")]
        : [active_strategy !== strategy && `Now uses ${active_strategy}`],
    command: setStrategy,
  },
  { title: "Wake control", words: true, value: (farm) => [WAKE_STATES[farm.guard.state]], note: wakeNote },
];

export const createSummary = () => createTiles(byId("summary"), TILES);
