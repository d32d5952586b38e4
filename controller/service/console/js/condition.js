// How a turbine's condition looks, the same in the table, on the map and in its details.

import { quiet, tag } from "./dom.js";

const LEVELS = ["OK", "FL1", "FL2", "FL3"];
export const LEVEL_TONES = { FL1: "notice", FL2: "warning", FL3: "critical" };

export const isManual = (turbine) => turbine.excluded || turbine.override !== null;

export const isAbnormal = (turbine) =>
  turbine.fault_level !== "OK" || !turbine.online || turbine.status === "unavailable" || isManual(turbine);

/** 0 for a normal turbine. Fault levels count up from there. */
export const urgency = (turbine) => (isAbnormal(turbine) ? 1 + LEVELS.indexOf(turbine.fault_level) : 0);

export const levelTag = ({ fault_level }) =>
  fault_level === "OK" ? quiet("OK") : tag(LEVEL_TONES[fault_level], fault_level);

export const linkTag = ({ online }) => (online ? quiet("Up") : tag("warning", "Down"));

export const stateTags = (turbine) => [
  turbine.latched && tag("", "Latched"),
  turbine.status === "unavailable" && tag("", "Unavailable"),
  turbine.override && tag("manual", "Override"),
  turbine.excluded && tag("manual", "Excluded"),
];

export const thermalWatch = ({ unwatched }) => (unwatched ? `Unwatched: ${unwatched}` : "Watching");

/** Only a farm with wake steering has yaw offsets. */
export const hasYaw = ({ yaw_deg, yaw_misalignment_deg }) =>
  Boolean(yaw_deg) || typeof yaw_misalignment_deg === "number";

/** For the farm or a turbine. A difference that rounding hides needs no words. */
export const whyAvailableIsLow = ({ available_kw, power_kw, available_note }) =>
  Math.round(available_kw) < Math.round(power_kw) && available_note;
