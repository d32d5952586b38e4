// What an operator can ask of the whole farm.

import { choiceField, numberField, onlyIf, reasonField, timeField } from "../fields.js";
import { exactKw, kw, percent, whose } from "../format.js";
import { dateAndTime } from "../times.js";
import { command, lowLimitWarning } from "./command.js";

const STRATEGIES = {
  auto: "chooses by itself; makes no trials",
  proportional: "shares by available power",
  "fault-proportional": "lowers turbines with FL2 first",
  optimal: "meets the demand with little change",
  "turbine-mppt": "each turbine takes all it can",
  "farm-mppt": "tries wake control, for more power",
  "fatigue-bounded": "the same, with a limit on wear",
};
const TIMINGS = [
  ["standing", "Now, until it is changed"],
  ["until", "Now, until an end"],
  ["between", "From a start to an end"],
];

function ofRated(power_kw, { rated_kw }) {
  const share = power_kw / rated_kw;
  return `${exactKw(power_kw)} (${percent(share, share > 0 && share < 0.01 ? 2 : 0)} of rated power)`;
}

/** The other limits that are below a new demand. */
function lowerLimits(power_kw, source, farm) {
  const limits = [
    ["emergency limit", farm.emergency_kw],
    ...Object.entries(farm.demands)
      .filter(([other]) => other !== source)
      .map(([other, demand]) => [`${whose(other)} demand`, demand.power_kw]),
    ...Object.entries(farm.scheduled).map(([other, period]) => [`${whose(other)} schedule`, period.power_kw]),
  ];
  return limits
    .filter(([, limit_kw]) => (limit_kw ?? Infinity) < (power_kw ?? Infinity))
    .map(([name, limit_kw]) => `\nThe ${name} still limits the farm to ${kw(limit_kw)}.`)
    .join("");
}

function demandInWords({ power_kw, start, end }, source, site, farm) {
  const lower = start ? "" : lowerLimits(power_kw, source, farm);
  if (end) {
    const times = `from ${start ? dateAndTime(start) : "now"} until ${dateAndTime(end)}`;
    if (power_kw === null) return `Remove the limits in the ${whose(source)} schedule ${times}.`;
    return `Limit the farm to ${ofRated(power_kw, site)} ${times}.${lower}`;
  }
  if (power_kw === null) return `Remove the ${whose(source)} demand.${lower}`;
  return `Set the ${whose(source)} demand to ${ofRated(power_kw, site)}. The farm gives ${kw(farm.power_kw)} now.${lower}`;
}

export const setDemand = (site, farm, source = "operator") =>
  command({
    title: `Set the ${whose(source)} demand`,
    fields: [
      numberField("power_kw", "Power, kW", { orNone: "No limit" }),
      choiceField("timing", "When", TIMINGS),
      onlyIf(({ timing }) => timing === "between", timeField("start", "Start")),
      onlyIf(({ timing }) => timing !== "standing", timeField("end", "End", { isEnd: true })),
      reasonField(),
    ],
    summarise: (values) => demandInWords(values, source, site, farm),
    warn: ({ power_kw }) => lowLimitWarning(power_kw, site.rated_kw),
    request: ({ timing, ...body }) => ["PUT", "demand", { source, ...body }],
  });

export const setEmergency = (site, farm) =>
  command({
    title: "Emergency limit",
    help: "It acts at once, without a ramp. 0 stops all turbines.",
    fields: [
      numberField("power_kw", "Power, kW", {
        orNone: farm.emergency_kw !== null && `End the emergency limit of ${kw(farm.emergency_kw)}`,
      }),
      reasonField(),
    ],
    summarise({ power_kw }) {
      if (power_kw === null) return "End the emergency limit. Power may rise, and turbines may start.";
      if (power_kw === 0) return "Stop all turbines at once.";
      return `Limit the farm to ${ofRated(power_kw, site)} at once, without a ramp.`;
    },
    warn: ({ power_kw }) => lowLimitWarning(power_kw, site.rated_kw),
    request: (body) => ["PUT", "emergency", body],
  });

export const setReserve = (site) =>
  command({
    title: "Set the reserve",
    help: "The farm stays this far below its available power.",
    fields: [
      numberField("power_kw", "Reserve, kW", { orNone: "Use the farm file's reserve" }),
      reasonField(),
    ],
    summarise: ({ power_kw }) =>
      power_kw === null
        ? "Use the farm file's reserve."
        : `Keep the farm ${ofRated(power_kw, site)} below its available power.`,
    request: (body) => ["PUT", "reserve", body],
  });

export const setStrategy = (site, farm) =>
  command({
    title: "Set the strategy",
    help: "The strategy shares the farm's power among the turbines.",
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
