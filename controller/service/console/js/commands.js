// What an operator can ask of the farm and of a turbine, and of the simulator in the demo.

import { send } from "./api.js";
import { byId } from "./dom.js";
import { ask, choiceField, numberField, textField } from "./form.js";
import { BINDINGS, duration, kw, percent } from "./format.js";
import { asOperator } from "./session.js";

const NOTICE_MS = 8000;
const LIMITS = { demand: "Operator's demand", emergency: "Emergency limit", reserve: "Reserve" };
const EXPIRIES = [600, 3600, 8 * 3600, 86400, 7 * 86400].map((seconds) => [seconds, duration(seconds)]);
const STRATEGIES = {
  auto: "optimal under a demand, else the most power",
  proportional: "shares by available power",
  "fault-proportional": "lowers turbines with an FL2 fault first",
  optimal: "meets the demand with little change",
  "turbine-mppt": "each turbine takes all it can",
  "farm-mppt": "the most power, allowing for wakes",
  "fatigue-bounded": "the same, within a fatigue bound",
};
const FAULTS = [
  [{ fault: "cooling" }, "Cooling fault (FL2)"],
  [{ fault: "cooling", coded: false }, "Cooling fault without a code (FL2 once the heat shows)"],
  [{ fault: "inter-turn" }, "Inter-turn short (FL2)"],
  [{ fault: "phase-short" }, "Phase short (FL3)"],
  [{ fault: "sensor" }, "Sensor fault (FL1)"],
  [{ fault: "vibration" }, "Bearing vibration (FL1)"],
  [{ fault: "none" }, "Repair every fault"],
];

let noticeTimer;

/** `request(values)` gives the method, path and body. */
function command({ request, ...form }) {
  async function submit(values) {
    const { message, stored } = await send(...request(values));
    byId("notice").textContent = `${stored ? "✓" : "⚠"} ${message}`;
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(() => (byId("notice").textContent = ""), NOTICE_MS);
  }
  asOperator(() => ask({ ...form, submit }));
}

const reasonField = (required = false) =>
  textField("reason", required ? "Reason" : "Reason (optional)", {
    required,
    maxlength: 500,
    pattern: ".*\\S.*",
  });

const turbinePath = (name, part) => `turbines/${encodeURIComponent(name)}/${part}`;

function limitInWords({ limit, power_kw }, site, farm) {
  if (power_kw === null) return `Lift the ${LIMITS[limit].toLowerCase()}.`;
  const power = `${kw(power_kw)} (${percent(power_kw / site.rated_kw)} of rated power)`;
  if (limit === "reserve") return `Keep the farm ${power} below its available power.`;
  if (limit === "emergency") return `Limit the farm to ${power} at once, without a ramp.`;
  const lower = Object.entries(farm.demands)
    .filter(([source, demand]) => source !== "operator" && (demand.power_kw ?? Infinity) < power_kw)
    .map(
      ([source, demand]) =>
        `\nThe ${BINDINGS[source].toLowerCase()}'s ${kw(demand.power_kw)} is lower, so that limit applies.`,
    );
  return `Set the demand to ${power}. The farm gives ${kw(farm.power_kw)} now.${lower.join("")}`;
}

export const setDemand = (site, farm) =>
  command({
    title: "Set the demand",
    fields: [
      numberField("power_kw", "Power, kW", { orNone: "No limit" }),
      choiceField("limit", "As", Object.entries(LIMITS)),
      reasonField(),
    ],
    summarise: (values) => limitInWords(values, site, farm),
    request: ({ limit, ...body }) => ["PUT", limit, body],
  });

export const setStrategy = (site, farm) =>
  command({
    title: "Set the strategy",
    fields: [
      choiceField(
        "name",
        "Strategy",
        site.strategies.map((name) => [name, `${name}: ${STRATEGIES[name]}`]),
        farm.strategy,
      ),
      reasonField(),
    ],
    summarise: ({ name }) => `Change the strategy from ${farm.strategy} to ${name}.`,
    request: (body) => ["PUT", "strategy", body],
  });

export const confirmCommands = () =>
  command({
    title: "Confirm the commands",
    fields: [reasonField()],
    summarise: () =>
      "Confirm that the demands, overrides and exclusions shown are right. Power may rise at once. " +
      "The limits of turbines that are no longer in the farm file are deleted.",
    request: (body) => ["POST", "confirm", body],
  });

export const override = ({ name }) =>
  command({
    title: `Override ${name}`,
    fields: [
      numberField("limit_kw", "Limit, kW (0 stops the turbine)", {}),
      reasonField(true),
      choiceField("ttl_s", "Expires after", [...EXPIRIES, [undefined, "Never: until it is removed"]], 3600),
    ],
    summarise: ({ limit_kw, ttl_s }) =>
      `${limit_kw === 0 ? `Stop ${name}` : `Limit ${name} to ${kw(limit_kw)}`} ` +
      (ttl_s ? `for ${duration(ttl_s)}.` : "until the override is removed."),
    request: (body) => ["PUT", turbinePath(name, "override"), body],
  });

/** A turbine's command that takes only a reason. */
const simple =
  (method, part, title, words) =>
  ({ name }) =>
    command({
      title: `${title}: ${name}`,
      fields: [reasonField()],
      summarise: () => words(name),
      request: (body) => [method, turbinePath(name, part), body],
    });

export const removeOverride = simple(
  "DELETE",
  "override",
  "Remove the override",
  (name) => `Remove the override of ${name}. If it is stopped, it may start.`,
);

export const resetLatch = simple(
  "POST",
  "reset",
  "Reset the latch",
  (name) => `Reset the latch of ${name}. The turbine may start at once.`,
);

export const exclude = simple(
  "PUT",
  "exclusion",
  "Take out of farm control",
  (name) => `Take ${name} out of farm control. It gets no more setpoints, except for a fault or an emergency.`,
);

export const include = simple(
  "DELETE",
  "exclusion",
  "Return to farm control",
  (name) => `Return ${name} to farm control. If it is stopped, it may start.`,
);

export const resetBaseline = simple(
  "POST",
  "reset-baseline",
  "Reset the thermal baseline",
  (name) =>
    `Forget what was learned of the generator of ${name}. This is for a new generator, and cannot be undone.`,
);

export const injectFault = (site, chosen) =>
  command({
    title: "Inject a fault into the simulated plant",
    verb: "Apply",
    fields: [
      choiceField(
        "turbine",
        "Turbine",
        site.turbines.map(({ name }) => [name, name]),
        chosen,
      ),
      choiceField("event", "Fault", FAULTS),
    ],
    request: ({ turbine, event }) => ["POST", "demo/events", { turbine, ...event }],
  });

export const changeWind = ({ wind }) =>
  command({
    title: "Change the simulated wind",
    verb: "Apply",
    fields: [
      numberField("speed_ms", "Speed, m/s", { value: wind?.speed_ms.toFixed(1) }),
      numberField("direction_deg", "From, degrees", { value: wind?.direction_deg.toFixed(0), max: 360 }),
    ],
    request: (values) => ["POST", "demo/events", { wind: values }],
  });
