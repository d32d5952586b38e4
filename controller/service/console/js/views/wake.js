// What wake control has gained in each wind sector, and each turbine's yaw offset.

import { hasYaw } from "../condition.js";
import { quiet, svg, tag } from "../dom.js";
import { gain, number } from "../format.js";
import { bar, createTable, hint, numberColumn, panel, turbineLink } from "../parts.js";
import { explanation } from "../terms.js";

const WAKE_STRATEGIES = ["farm-mppt", "fatigue-bounded"];
const VERDICTS = {
  untested: "No result yet",
  testing: "Not proved yet",
  trusted: "Gain proved: in use",
  rejected: "No gain: not in use",
};

const turned = (degrees, from_deg) => (((degrees - from_deg) % 360) + 360) % 360;
const holds = ({ from_deg, to_deg }, wind) =>
  wind && turned(wind.direction_deg, from_deg) < turned(to_deg, from_deg);

/** The gain as a dot and its interval as a line, with 0 in the middle and `widest` at the edges. */
function intervalPicture({ gain: share, low, high, widest }) {
  const x = (value) => `${(50 + (46 * value) / widest).toFixed(1)}%`;
  return svg(
    "svg",
    { class: "interval", "aria-hidden": "true" },
    svg("line", { class: "zero", x1: "50%", x2: "50%", y1: 0, y2: "100%" }),
    low !== null && svg("line", { x1: x(low), x2: x(high), y1: "50%", y2: "50%" }),
    share !== null && svg("circle", { cx: x(share), cy: "50%", r: 4 }),
  );
}

const interval = ({ low, high }) =>
  low === null ? quiet("Too few trials") : `${gain(low)} to ${gain(high)}`;

function create(root, openTurbine) {
  const sectors = createTable(
    "sectors",
    [
      [
        "Wind from",
        ({ from_deg, to_deg, isNow }) => [`${from_deg}° to ${to_deg}° `, isNow && tag("", "Now")],
      ],
      ["Result", ({ verdict }) => VERDICTS[verdict]],
      ["Trials", ({ trials }) => number(trials), "number"],
      ["Gain", (sector) => gain(sector.gain), "number"],
      ["95 % interval", interval, "number"],
      ["Loss ◂ 0 ▸ gain", intervalPicture, "text middle"],
    ],
    ({ from_deg }) => from_deg,
    "No trial has begun. Trials run with the strategy farm-mppt or fatigue-bounded, when wakes hit turbines.",
  );
  const yaw = createTable(
    "yaw",
    [
      ["Turbine", ({ name }) => turbineLink(name, openTurbine)],
      numberColumn("Asked", "°", (turbine) => turbine.yaw_deg, 1),
      numberColumn("Measured", "°", (turbine) => turbine.yaw_misalignment_deg, 1),
      ["Reason for the setpoint", (turbine) => turbine.reason, "text"],
    ],
    ({ name }) => name,
  );
  const yawPanel = panel(
    "yaw-panel",
    bar("Yaw offsets", hint("Positive is anticlockwise, seen from above.")),
    yaw.element,
    explanation("Yaw offset"),
  );
  root.append(
    panel(
      "sector-panel",
      bar("Gain by wind direction", hint("Measured, and compared with no wake control.")),
      sectors.element,
      explanation("Wake", "Wake control", "Trial", "Interval"),
    ),
    yawPanel,
  );

  return {
    show(_, farm) {
      const found = farm.guard.sectors;
      const widest = Math.max(0.01, ...found.flatMap((one) => [one.gain, one.low, one.high].map(Math.abs)));
      sectors.show(found.map((sector) => ({ ...sector, widest, isNow: holds(sector, farm.wind) })));
      yawPanel.hidden = !farm.turbines.some(hasYaw);
      if (!yawPanel.hidden) yaw.show(farm.turbines);
    },
  };
}

const applies = (_, { guard, strategy, turbines }) =>
  guard.sectors.length > 0 || WAKE_STRATEGIES.includes(strategy) || turbines.some(hasYaw);

export default { id: "wake", title: "Wake control", applies, create };
