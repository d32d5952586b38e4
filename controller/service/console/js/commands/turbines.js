// What an operator can ask of one turbine or of several. If one turbine refuses, none is changed.

import { choiceField, durations, numberField, reasonField } from "../fields.js";
import { duration, exactKw, listed } from "../format.js";
import { command, lowLimitWarning } from "./command.js";

const EXPIRIES = [...durations(1 / 6, 1, 8, 24, 7 * 24), [undefined, "Never: until it is removed"]];

const namesOf = (turbines) => turbines.map(({ name }) => name);
const briefly = (turbines) => (turbines.length > 1 ? `${turbines.length} turbines` : turbines[0].name);
const inWords = (turbines) =>
  briefly(turbines) + (turbines.length > 1 ? ` (${listed(namesOf(turbines), 20)})` : "");

const override = (turbines) =>
  command({
    title: `Override ${briefly(turbines)}`,
    fields: [
      numberField("limit_kw", "Limit, kW (0 stops the turbine)"),
      reasonField(true),
      choiceField("ttl_s", "Ends after", EXPIRIES, 3600),
    ],
    summarise({ limit_kw, ttl_s }) {
      const limit = `Limit ${inWords(turbines)} to ${exactKw(limit_kw)}${turbines.length > 1 ? " each" : ""}`;
      const lasts = ttl_s ? `for ${duration(ttl_s)}` : "until the override is removed";
      return `${limit_kw === 0 ? `Stop ${inWords(turbines)}` : limit} ${lasts}.`;
    },
    warn: ({ limit_kw }) => lowLimitWarning(limit_kw, Math.max(...turbines.map(({ rated_kw }) => rated_kw))),
    request: (body) => ["PUT", "overrides", { turbines: namesOf(turbines), ...body }],
  });

/** A command that takes only a reason. */
const simple = (method, path, title, words) => (turbines) =>
  command({
    title: `${title}: ${briefly(turbines)}`,
    fields: [reasonField()],
    summarise: () => words(inWords(turbines)),
    request: (body) => [method, path, { turbines: namesOf(turbines), ...body }],
  });

const removeOverride = simple(
  "POST",
  "overrides/remove",
  "Remove the override",
  (names) => `Remove the override of ${names}. A stopped turbine may start.`,
);

const resetLatch = simple(
  "POST",
  "resets",
  "Reset the latch",
  (names) => `Reset the latch of ${names}. A stopped turbine may start at once.`,
);

const exclude = simple(
  "PUT",
  "exclusions",
  "Take out of farm control",
  (names) => `Take ${names} out of farm control. No more setpoints are sent, except to keep a limit.`,
);

const include = simple(
  "POST",
  "exclusions/remove",
  "Return to farm control",
  (names) => `Return ${names} to farm control. A stopped turbine may start.`,
);

/** Label, whether it applies to a turbine, and the command, which takes a list of turbines. */
export const TURBINE_COMMANDS = [
  ["Reset latch", (turbine) => turbine.latched, resetLatch],
  ["Override", () => true, override],
  ["Remove override", (turbine) => turbine.override, removeOverride],
  ["Exclude", (turbine) => !turbine.excluded, exclude],
  ["Return to farm control", (turbine) => turbine.excluded, include],
];

export const resetBaseline = ({ name }) =>
  command({
    title: `Reset the thermal baseline: ${name}`,
    fields: [reasonField()],
    summarise: () =>
      `Forget what was learned of the generator of ${name}. This is for a new generator, and cannot be undone.`,
    request: (body) => ["POST", `turbines/${encodeURIComponent(name)}/reset-baseline`, body],
  });
