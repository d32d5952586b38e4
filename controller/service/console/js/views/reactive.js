// Reactive power and voltage, at the grid connection and at each turbine.

import { MODES, setpointInWords, setReactive, sideOf } from "../commands/reactive.js";
import { levelTag } from "../condition.js";
import { html, tag } from "../dom.js";
import { capital, number, percent } from "../format.js";
import { bar, createTable, createTiles, figure, numberColumn, panel, turbineLink } from "../parts.js";
import { explanation } from "../terms.js";

const LIMITS = {
  capability: "The turbines cannot give more",
  "terminal-voltage": "A turbine's voltage is at its limit",
};
const FALLBACKS = {
  "source-silent": "Fallback: no command has come in time",
  "meter-lost": "Fallback: the meter does not answer",
  "state-lost": "Fallback: earlier commands were lost",
  "wrong-sign": "Fallback: a reading has the wrong sign",
};

const abnormal = (words, name) => name !== "none" && tag("warning", words[name] ?? name);

function powerFactor({ power_kw, reactive_kvar }) {
  if (!(power_kw > 0) || reactive_kvar === null) return "";
  return `Power factor ${number(power_kw / Math.hypot(power_kw, reactive_kvar), 3)}`;
}

const TILES = [
  {
    title: "Reactive power",
    value: (farm) => figure(farm.reactive_kvar, "kvar"),
    note: (farm) => [capital(sideOf(farm.reactive_kvar)), html("br"), powerFactor(farm)],
  },
  {
    title: "Reactive target",
    value: ({ reactive }) => figure(reactive.target_kvar, "kvar"),
    note: ({ reactive }) => [
      abnormal(LIMITS, reactive.limited_by) ||
        `Possible now: ${number(reactive.lowest_kvar)} to ${number(reactive.highest_kvar)} kvar`,
    ],
  },
  {
    title: "Voltage",
    value: (farm) => figure(farm.voltage_pu, "pu", 3),
    note: (farm) => [`${percent(farm.voltage_pu, 1)} of nominal, at the grid connection`],
  },
  {
    title: "Mode",
    words: true,
    value: ({ reactive }) => [MODES[reactive.mode]],
    note: ({ reactive }) => [
      capital(setpointInWords(reactive)),
      html("br"),
      abnormal(FALLBACKS, reactive.fallback) ||
        (reactive.actor ? `Set by ${reactive.actor}` : "From the farm file"),
    ],
    command: setReactive,
  },
];

function create(root, openTurbine) {
  const tiles = html("section", { class: "tiles" });
  const table = createTable(
    "reactive-turbines",
    [
      ["Turbine", ({ name }) => turbineLink(name, openTurbine)],
      ["Level", levelTag],
      numberColumn("Power", "kW", (turbine) => turbine.power_kw),
      numberColumn("Reactive", "kvar", (turbine) => turbine.reactive_kvar),
      numberColumn("Setpoint", "kvar", (turbine) => turbine.reactive_setpoint_kvar),
      numberColumn("Voltage", "pu", (turbine) => turbine.voltage_pu, 3),
      ["Reason for the setpoint", (turbine) => turbine.reactive_reason, "text"],
    ],
    ({ name }) => name,
  );
  root.append(
    tiles,
    panel("reactive-panel", bar("Turbines"), table.element, explanation("Overexcited", "pu")),
  );
  const showTiles = createTiles(tiles, TILES);

  return {
    show(site, farm) {
      showTiles(site, farm);
      table.show(farm.turbines);
    },
  };
}

export default {
  id: "reactive",
  title: "Reactive power",
  applies: (_, farm) => Boolean(farm.reactive),
  create,
};
