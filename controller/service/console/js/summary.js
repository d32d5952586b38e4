// The row of figures at the top.

import { setDemand, setStrategy } from "./commands.js";
import { byId, html, show, tag } from "./dom.js";
import { ABNORMAL_BINDINGS, BINDINGS, bearing, capital, kw, number, percent, quantity } from "./format.js";

const figure = (value, unit, digits) => [number(value, digits), value !== null && html("small", {}, unit)];
const limit = (value, none) => (value === null ? [none] : figure(value, "kW"));
const gain = (share) => (share > 0 ? "+" : "") + percent(share, 1);

function demandNote({ demands, emergency_kw }) {
  const limits = Object.entries(demands).filter(([, demand]) => demand.power_kw !== null);
  const sources = limits.map(
    ([source, { power_kw }]) => BINDINGS[source] + (limits.length > 1 ? ` ${number(power_kw)}` : ""),
  );
  return [emergency_kw !== null && tag("warning", `Emergency ${kw(emergency_kw)}`), " ", sources.join(" · ")];
}

function targetNote({ binding }) {
  if (binding === "none") return ["Not limited"];
  const cause = (BINDINGS[binding] ?? binding).toLowerCase();
  const words = `${binding === "under-frequency" ? "Raised" : "Limited"} by: ${cause}`;
  return [ABNORMAL_BINDINGS.has(binding) ? tag("warning", words) : words];
}

function guardNote({ guard: { predicted_gain, measured_gain, uncertainty } }) {
  const spread = uncertainty === null ? "" : ` ± ${percent(uncertainty, 1)}`;
  if (predicted_gain === null) return [];
  return [
    `Model ${gain(predicted_gain)}`,
    html("br"),
    measured_gain !== null && `Measured ${gain(measured_gain)}${spread}`,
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
    note: (farm) => [farm.reserve_kw > 0 ? `Reserve ${kw(farm.reserve_kw)}` : "Without limits"],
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
        : [active_strategy !== strategy && `Now ${active_strategy}`],
    command: setStrategy,
  },
  { title: "Wake guard", words: true, value: (farm) => [capital(farm.guard.state)], note: guardNote },
];

export function createSummary() {
  let shown;
  const tiles = TILES.map((tile) => {
    const name = tile.title.toLowerCase();
    const click = () => shown && tile.command(...shown);
    const button = tile.command && html("button", { "aria-label": `Set ${name}`, click }, "Set");
    const [value, note] = [html("p", { class: "value" }), html("p", { class: "note" })];
    const attributes = { id: `tile-${name.replace(" ", "-")}`, class: tile.words ? "tile words" : "tile" };
    byId("summary").append(html("div", attributes, html("h2", {}, tile.title, button), value, note));
    return { tile, value, note };
  });

  return function showSummary(site, farm) {
    shown = [site, farm];
    for (const { tile, value, note } of tiles) {
      show(value, ...tile.value(farm));
      show(note, ...tile.note(farm, site));
    }
  };
}
