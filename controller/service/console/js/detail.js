// One turbine's dialog: all that is known of it, live, and its commands.

import * as commands from "./commands.js";
import { levelTag, stateTags } from "./condition.js";
import { byId, html, show } from "./dom.js";
import { capital, duration, kw, quantity } from "./format.js";

function overrideInWords({ limit_kw, actor, reason, expires_in_s }) {
  const expiry = expires_in_s === null ? "until removed" : `${duration(expires_in_s)} left`;
  return `${kw(limit_kw)} by ${actor}, ${expiry}: ${reason}`;
}

// A row whose value is empty is left out.
const ROWS = {
  Setpoint: (turbine) => kw(turbine.setpoint_kw),
  Reason: (turbine) => turbine.reason,
  Limit: (turbine) => kw(turbine.limit_kw),
  Evidence: (turbine) => turbine.evidence,
  Override: (turbine) => turbine.override && overrideInWords(turbine.override),
  Power: (turbine) => `${kw(turbine.power_kw)} of ${kw(turbine.available_kw)} available`,
  Type: ({ type, rated_kw, rotor_diameter_m }) =>
    `${type}, ${kw(rated_kw)}, rotor ${quantity(rotor_diameter_m, "m")}`,
  State: (turbine) => capital(turbine.status),
  Link: (turbine) => (turbine.online ? "Up" : "Down") + (turbine.link ? ` (${turbine.link})` : ""),
  Wind: (turbine) => quantity(turbine.wind_speed_ms, "m/s", 1),
  "Stator current": (turbine) => quantity(turbine.current_a, "A"),
  Winding: (turbine) => quantity(turbine.winding_c, "°C", 1),
  "Winding, expected": (turbine) => quantity(turbine.expected_winding_c, "°C", 1),
  "Thermal watch": (turbine) => (turbine.unwatched ? `Unwatched: ${turbine.unwatched}` : "Watching"),
  "Thermal resistance (R_th)": (turbine) => quantity(turbine.rth_ratio, "× baseline", 2),
  "Insulation life used": (turbine) => quantity(turbine.insulation_used_h, "h", 1),
  "Energy saved": (turbine) =>
    turbine.energy_saved_kwh > 0 && `${quantity(turbine.energy_saved_kwh, "kWh")}, compared with a stop`,
};

// Label, whether it applies, and the command.
const ACTIONS = [
  ["Reset latch", (turbine) => turbine.latched, commands.resetLatch],
  ["Override", (turbine) => !turbine.excluded, commands.override],
  ["Remove override", (turbine) => turbine.override, commands.removeOverride],
  ["Exclude", (turbine) => !turbine.excluded, commands.exclude],
  ["Return to farm control", (turbine) => turbine.excluded, commands.include],
  ["Reset baseline", () => true, commands.resetBaseline],
  ["Inject fault", (_, site) => site.demo, (turbine, site) => commands.injectFault(site, turbine.name)],
];

export function createDetail() {
  const dialog = byId("detail");
  let site, farm, name;
  const chosen = () => farm.turbines.find((turbine) => turbine.name === name);
  const rows = Object.entries(ROWS).map(([label, read]) => [html("dt", {}, label), html("dd"), read]);
  const buttons = ACTIONS.map(([label, applies, run]) => [
    html("button", { click: () => run(chosen(), site) }, label),
    applies,
  ]);
  dialog.querySelector("dl").append(...rows.flatMap(([term, value]) => [term, value]));
  dialog.querySelector(".actions").append(...buttons.map(([button]) => button));
  byId("detail-close").addEventListener("click", () => dialog.close());

  function refresh() {
    const turbine = chosen();
    if (!turbine) return dialog.close();
    show(byId("detail-title"), name);
    show(byId("detail-level"), levelTag(turbine), " ", ...stateTags(turbine));
    for (const [term, value, read] of rows) {
      const text = read(turbine);
      term.hidden = value.hidden = !text;
      show(value, text);
    }
    for (const [button, applies] of buttons) button.hidden = !applies(turbine, site);
  }

  return {
    open(turbineName) {
      name = turbineName;
      dialog.showModal();
      refresh();
    },
    show(newSite, newFarm) {
      [site, farm] = [newSite, newFarm];
      if (dialog.open) refresh();
    },
  };
}
