// One turbine's dialog: all that is known of it, live, and its commands.

import { injectFault } from "./commands/demo.js";
import { resetBaseline, TURBINE_COMMANDS } from "./commands/turbines.js";
import { hasYaw, levelTag, stateTags, thermalWatch, whyAvailableIsLow } from "./condition.js";
import { button, byId, html, show } from "./dom.js";
import { capital, duration, kw, number, quantity } from "./format.js";
import { goTo } from "./navigation.js";
import { TERMS } from "./terms.js";

const explained = (value, term) => [value, html("small", { class: "meaning" }, TERMS[term])];

function overrideInWords({ limit_kw, actor, reason, expires_in_s }) {
  const expiry = expires_in_s === null ? "until removed" : `${duration(expires_in_s)} left`;
  return `${kw(limit_kw)} by ${actor}, ${expiry}: ${reason}`;
}

const yawInWords = ({ yaw_deg, yaw_misalignment_deg }) =>
  `${number(yaw_deg, 1)}° asked, ${number(yaw_misalignment_deg, 1)}° measured`;

// A row whose value is empty is left out.
const ROWS = {
  Setpoint: (turbine) => explained(kw(turbine.setpoint_kw), "Setpoint"),
  Reason: (turbine) => turbine.reason,
  Limit: (turbine) => kw(turbine.limit_kw),
  Evidence: (turbine) => turbine.evidence,
  Override: (turbine) => turbine.override && overrideInWords(turbine.override),
  Power: (turbine) => kw(turbine.power_kw),
  Available: (turbine) => [
    kw(turbine.available_kw),
    html("small", { class: "meaning" }, whyAvailableIsLow(turbine)),
  ],
  "Reactive power": ({ reactive_kvar, reactive_setpoint_kvar, reactive_reason }) =>
    reactive_reason &&
    `${quantity(reactive_kvar, "kvar")}; setpoint ${quantity(reactive_setpoint_kvar, "kvar")}: ${reactive_reason}`,
  Voltage: ({ voltage_pu, reactive_reason }) => reactive_reason && quantity(voltage_pu, "pu", 3),
  "Yaw offset": (turbine) => hasYaw(turbine) && explained(yawInWords(turbine), "Yaw offset"),
  Type: ({ type, rated_kw, rotor_diameter_m }) =>
    `${type}, ${kw(rated_kw)}, rotor ${quantity(rotor_diameter_m, "m")}`,
  State: (turbine) => capital(turbine.status),
  Link: (turbine) => (turbine.online ? "Up" : "Down") + (turbine.link ? ` (${turbine.link})` : ""),
  Wind: (turbine) => quantity(turbine.wind_speed_ms, "m/s", 1),
  "Stator current": (turbine) => quantity(turbine.current_a, "A"),
  Winding: (turbine) => quantity(turbine.winding_c, "°C", 1),
  "Winding, expected": (turbine) => quantity(turbine.expected_winding_c, "°C", 1),
  "Thermal watch": thermalWatch,
  R_th: (turbine) => explained(quantity(turbine.rth_ratio, "× baseline", 2), "R_th"),
  "Insulation life used": (turbine) => quantity(turbine.insulation_used_h, "h", 1),
  "Energy saved": (turbine) =>
    turbine.energy_saved_kwh > 0 && `${quantity(turbine.energy_saved_kwh, "kWh")}, compared with a stop`,
};

// Label, whether it applies, and the command.
const ACTIONS = [
  ...TURBINE_COMMANDS.map(([label, applies, run]) => [label, applies, (turbine) => run([turbine])]),
  ["Reset baseline", () => true, resetBaseline],
  ["Inject fault", (_, site) => site.demo, (turbine, site) => injectFault(site, turbine.name)],
];

export function createDetail() {
  const dialog = byId("detail");
  let site, farm, name;
  const chosen = () => farm.turbines.find((turbine) => turbine.name === name);
  const rows = Object.entries(ROWS).map(([label, read]) => [html("dt", {}, label), html("dd"), read]);
  const buttons = ACTIONS.map(([label, applies, run]) => [button(label, () => run(chosen(), site)), applies]);
  dialog.querySelector("dl").append(...rows.flatMap(([term, value]) => [term, value]));
  dialog.querySelector(".actions").append(...buttons.map(([element]) => element));
  byId("detail-close").addEventListener("click", () => dialog.close());
  byId("detail-history").addEventListener("click", () => {
    dialog.close();
    goTo("history", { turbine: name });
  });

  function refresh() {
    const turbine = chosen();
    if (!turbine) return dialog.close();
    show(byId("detail-title"), name);
    show(byId("detail-level"), levelTag(turbine), " ", ...stateTags(turbine));
    show(
      byId("detail-meaning"),
      turbine.fault_level !== "OK" && `${turbine.fault_level}: ${TERMS[turbine.fault_level]}`,
    );
    for (const [term, value, read] of rows) {
      const text = read(turbine);
      term.hidden = value.hidden = !text;
      show(value, ...[text].flat());
    }
    for (const [element, applies] of buttons) element.hidden = !applies(turbine, site);
  }

  return {
    open(turbineName) {
      name = turbineName;
      refresh();
      dialog.showModal();
    },
    show(newSite, newFarm) {
      [site, farm] = [newSite, newFarm];
      if (dialog.open) refresh();
    },
  };
}
