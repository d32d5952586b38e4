// What the farm delivered in a period, and what it lost to each cause.

import { createReader, withQuery } from "../api.js";
import { createChart } from "../chart.js";
import { html, quiet, show } from "../dom.js";
import { capital, duration, number, percent } from "../format.js";
import {
  bar,
  createTable,
  createTiles,
  exportButton,
  figure,
  hint,
  numberColumn,
  panel,
  problem,
  turbineLink,
} from "../parts.js";
import { createPeriod } from "../period.js";

const SERIES = [
  { key: "possible_kwh", label: "Possible", ink: "--faint", shape: "bars" },
  { key: "delivered_kwh", label: "Delivered", ink: "--ink-soft", shape: "bars" },
];

const sum = (values) => values.reduce((total, value) => total + value, 0);
const lostOf = ({ lost_kwh }) => sum(Object.values(lost_kwh));
const inPercent = (share) => (share === null ? null : 100 * share);
const ofPossible = (kwh, { possible_kwh }) => (possible_kwh > 0 ? kwh / possible_kwh : null);
const shareTile = (title, key, note) => ({
  title,
  value: (energy) => figure(inPercent(energy[key]), "%", 1),
  note: () => [note],
});

const TILES = [
  {
    title: "Delivered",
    value: (energy) => figure(energy.delivered_kwh, "kWh"),
    note: () => ["At the turbines"],
  },
  {
    title: "Lost",
    value: (energy) => figure(lostOf(energy), "kWh"),
    note: (energy) => [
      `${percent(ofPossible(lostOf(energy), energy), 1)} of the possible ${number(energy.possible_kwh)} kWh`,
    ],
  },
  shareTile("Time availability", "time_availability", "Time without FL3 or a turbine's own stop"),
  shareTile(
    "Energy availability",
    "energy_availability",
    "Losses to faults, own stops and unknown causes lower it",
  ),
  shareTile("Recorded", "coverage", "Part of the period with data. Only that part counts"),
];

function causeRows(energy) {
  const most_kwh = Math.max(...Object.values(energy.lost_kwh).map(Math.abs));
  return Object.entries(energy.lost_kwh)
    .map(([cause, kwh]) => ({
      cause,
      kwh,
      ...energy.causes[cause],
      share: ofPossible(kwh, energy),
      size: Math.abs(kwh) / most_kwh || 0,
    }))
    .sort((a, b) => b.kwh - a.kwh);
}

const causeTable = () =>
  createTable(
    "causes",
    [
      [
        "Cause",
        ({ label, category, kwh }) => [
          capital(label),
          kwh < 0 && " (a gain)",
          html("small", { class: "meaning" }, category),
        ],
        "text",
      ],
      [
        "",
        ({ size }) => html("div", { class: "share", style: `width: ${Math.round(100 * size)}%` }),
        "shares",
      ],
      numberColumn("Lost", "kWh", ({ kwh }) => kwh),
      numberColumn("Of possible", "%", ({ share }) => inPercent(share), 1),
    ],
    ({ cause }) => cause,
    "No energy was lost.",
  );

function mainCause({ lost_kwh, causes }) {
  const [cause, kwh] = Object.entries(lost_kwh).sort((a, b) => b[1] - a[1])[0] ?? [];
  return kwh >= 0.5 && quiet(capital(causes[cause].label));
}

const turbineTable = (openTurbine, isPresent) =>
  createTable(
    "turbine-energy",
    [
      ["Turbine", ({ name }) => (isPresent(name) ? turbineLink(name, openTurbine) : name)],
      numberColumn("Delivered", "kWh", (turbine) => turbine.delivered_kwh),
      numberColumn("Lost", "kWh", lostOf),
      ["Main cause", mainCause, "text"],
    ],
    ({ name }) => name,
  );

function barColumns({ step_s, time_s, delivered_kwh, lost_kwh }) {
  const lostIn = (row) => sum(Object.values(lost_kwh).map((column) => column[row] ?? 0));
  return {
    time_s: time_s.map((start_s) => start_s + step_s / 2),
    delivered_kwh,
    possible_kwh: delivered_kwh.map((kwh, row) => (kwh === null ? null : kwh + lostIn(row))),
  };
}

function create(root, openTurbine) {
  let site;
  const period = createPeriod((query) => {
    root.ariaBusy = true;
    reader.ask(withQuery("energy", query));
  });
  const [status, tiles] = [
    html("p", { class: "empty", role: "status" }),
    html("section", { class: "tiles" }),
  ];
  const [frame, legend, title] = [
    html("div", { class: "plot" }),
    html("div", { class: "legend" }),
    html("span"),
  ];
  const causes = causeTable();
  const turbines = turbineTable(openTurbine, (name) =>
    site.turbines.some((turbine) => turbine.name === name),
  );
  const results = [
    tiles,
    html(
      "div",
      { class: "side-by-side" },
      panel(
        "cause-panel",
        bar("By cause", hint("Small text: the IEC 61400-26-style category.")),
        causes.element,
      ),
      panel("turbine-energy-panel", bar("By turbine", hint("The largest loss first.")), turbines.element),
    ),
    panel("energy-chart", bar(title, legend), frame),
  ];
  const exported = exportButton(() => withQuery("energy.csv", period.query()), "energy.csv");
  root.append(
    panel("energy-period", html("div", { class: "bar" }, ...period.controls, exported), status),
    ...results,
  );
  const showTiles = createTiles(tiles, TILES);
  const draw = createChart(frame, legend, {
    series: SERIES,
    live: true,
    fromZero: true,
    onZoom: period.zoom,
  });

  function say(message) {
    root.ariaBusy = false;
    for (const element of results) element.hidden = Boolean(message);
    status.hidden = !message;
    show(status, message);
  }

  function showEnergy(energy) {
    if (!energy.coverage && !energy.possible_kwh) return say("Nothing was recorded in this period.");
    say(null);
    showTiles(site, energy);
    causes.show(causeRows(energy));
    turbines.show(
      energy.turbines.map((one) => ({ ...one, causes: energy.causes })).sort((a, b) => lostOf(b) - lostOf(a)),
    );
    show(title, `Energy in each ${duration(energy.series.step_s)}, kWh`);
    const columns = barColumns(energy.series);
    const [from_s, to_s] = [energy.from, energy.to].map((time) => Date.parse(time) / 1000);
    const half_s = energy.series.step_s / 2;
    draw(columns, [
      Math.min(from_s, columns.time_s[0] - half_s),
      Math.max(to_s, columns.time_s.at(-1) + half_s),
    ]);
  }

  const reader = createReader(showEnergy, (error) => say(problem("No figures", error)));
  say("Loading…");
  return {
    enter(values, newSite) {
      site = newSite;
      period.enter(values, site);
    },
    show: period.refresh,
  };
}

export default { id: "energy", title: "Lost energy", create };
