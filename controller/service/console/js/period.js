// The choice of a period and a turbine, for history and lost energy.

import { button, html } from "./dom.js";
import { labelled } from "./parts.js";
import { boundOf, iso, midnight, wallTime, zoneAt } from "./times.js";

const HOUR_MS = 3_600_000;
const LEAST_MS = 60_000;
const REFRESH_MS = 30_000;

const last = (hours) => () => [Date.now() - hours * HOUR_MS, Date.now()];
const PERIODS = {
  "Last hour": last(1),
  "Last 24 hours": last(24),
  Today: () => [midnight({}), Date.now()],
  Yesterday: () => [midnight({ days: -1 }), midnight({})],
  "Last 7 days": last(7 * 24),
  "This month": () => [midnight({ months: 0 }), Date.now()],
  "Last month": () => [midnight({ months: -1 }), midnight({ months: 0 })],
  "Last 365 days": last(365 * 24),
};
const OTHER = "Other";

export const timeInput = (change) =>
  html("input", { type: "datetime-local", min: "2000-01-01T00:00", max: "2199-12-31T00:00", change });

/** `load(query, [from_s, to_s])` is called for each choice, and now and then for a period that moves on. */
export function createPeriod(load) {
  const options = [...Object.keys(PERIODS), OTHER].map((name) => html("option", {}, name));
  const preset = html("select", { "aria-label": "Period", change: reload }, ...options);
  const turbine = html("select", { "aria-label": "Turbine", change: reload });
  const [from, to, zone] = [timeInput(typed), timeInput(typed), html("span", { class: "quiet hint" })];
  let span, loadedAtMs;
  preset.value = "Last 24 hours";

  const query = () => ({ from: iso(span[0]), to: iso(span[1]), turbine: turbine.value });

  function ask() {
    loadedAtMs = performance.now();
    zone.textContent = [...new Set(span.map(zoneAt))].join(" to ");
    load(query(), [span[0] / 1000, span[1] / 1000]);
  }

  function reload() {
    span = PERIODS[preset.value]?.() ?? span;
    [from.value, to.value] = span.map((ms) => wallTime(ms).slice(0, 16));
    ask();
  }

  function typed() {
    if (![from, to].every((input) => input.value && input.validity.valid)) return;
    [preset.value, span] = [OTHER, [boundOf(from.value), boundOf(to.value, true)]];
    ask();
  }

  function choose(fromMs, toMs) {
    [preset.value, span] = [OTHER, [fromMs, Math.max(toMs, fromMs + LEAST_MS)]];
    reload();
  }

  const shift = (sign) => () => choose(...span.map((ms) => ms + sign * (span[1] - span[0])));
  const isTyping = () => [from, to].includes(document.activeElement);

  return {
    controls: [
      turbine,
      preset,
      button("◂", shift(-1), "Earlier"),
      button("▸", shift(1), "Later"),
      labelled("From", from),
      labelled("To", to),
      zone,
    ],
    query,
    zoom: ([from_s, to_s]) => choose(1000 * from_s, 1000 * to_s),
    enter(values, site) {
      const chosen = values.turbine ?? turbine.value;
      const items = site.turbines.map(({ name }) =>
        html("option", { value: name, selected: name === chosen }, name),
      );
      turbine.replaceChildren(html("option", { value: "" }, "Whole farm"), ...items);
      reload();
    },
    refresh() {
      // A longer period changes less, and costs the controller more.
      const everyMs = Math.max(REFRESH_MS, (span[1] - span[0]) / 1000);
      if (preset.value !== OTHER && !isTyping() && performance.now() - loadedAtMs > everyMs) reload();
    },
  };
}
