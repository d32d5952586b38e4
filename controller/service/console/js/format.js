// Numbers, times and the API's names, as operators read them.

const UNKNOWN = "–";
const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0, signDisplay: "negative" });

export const BINDINGS = {
  none: "No limit",
  grid: "Grid operator",
  market: "Marketer",
  operator: "Operator",
  reserve: "Reserve",
  "ramp-up": "Ramp up",
  "ramp-down": "Ramp down",
  emergency: "Emergency",
  "over-frequency": "Over-frequency",
  "under-frequency": "Under-frequency",
};

export const ABNORMAL_BINDINGS = new Set(["emergency", "over-frequency", "under-frequency"]);

export function number(value, digits = 0) {
  if (value === null || value === undefined) return UNKNOWN;
  return digits ? value.toFixed(digits) : whole.format(value);
}

export const quantity = (value, unit, digits) =>
  value === null ? UNKNOWN : `${number(value, digits)} ${unit}`;

export const kw = (value) => quantity(value, "kW");

export const percent = (share, digits = 0) => quantity(share === null ? null : 100 * share, "%", digits);

export const bearing = (degrees) => `${Math.round(degrees) % 360}° ${POINTS[Math.round(degrees / 45) % 8]}`;

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${+(seconds / 3600).toFixed(1)} h` : `${+(seconds / 86400).toFixed(1)} days`;
}

/** The browser's local time, with the date unless it is today's. */
export function clock(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  const day = today ? "" : `${date.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} `;
  return day + date.toLocaleTimeString("en-GB");
}
