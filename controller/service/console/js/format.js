// Numbers and the API's names, as operators read them.

const UNKNOWN = "–";
const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const formats = new Map();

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
  "frequency-sensitive": "Frequency response",
  reconnection: "Reconnection",
};

export const SOURCES = ["grid", "market", "operator"];

export const whose = (source) => `${BINDINGS[source].toLowerCase()}'s`;

export const ABNORMAL_BINDINGS = new Set(["emergency", "over-frequency", "under-frequency"]);

export function number(value, digits = 0) {
  if (value === null || value === undefined) return UNKNOWN;
  if (!formats.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
    formats.set(digits, new Intl.NumberFormat("en", options));
  }
  return formats.get(digits).format(value);
}

export const quantity = (value, unit, digits) =>
  value === null || value === undefined ? UNKNOWN : `${number(value, digits)} ${unit}`;

export const kw = (value) => quantity(value, "kW");

/** For reading back what was typed: 0.4 must not become 0. */
export const exactKw = (value) => quantity(value, "kW", Number.isInteger(value) ? 0 : 2);

export const percent = (share, digits = 0) => quantity(share === null ? null : 100 * share, "%", digits);

export const gain = (share) => (share >= 0.0005 ? "+" : "") + percent(share, 1);

export const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export function listed(names, most = 6) {
  const more = names.length - most;
  return more > 1 ? `${names.slice(0, most).join(", ")} and ${more} more` : names.join(", ");
}

export const bearing = (degrees) => `${Math.round(degrees) % 360}° ${POINTS[Math.round(degrees / 45) % 8]}`;

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${+(seconds / 3600).toFixed(1)} h` : `${+(seconds / 86400).toFixed(1)} days`;
}
