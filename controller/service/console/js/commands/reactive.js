// The command for reactive power.

import { choiceField, numberField, onlyIf, reasonField } from "../fields.js";
import { number, quantity } from "../format.js";
import { command } from "./command.js";

export const MODES = {
  q: "Fixed reactive power",
  "power-factor": "Fixed power factor",
  "q-of-u": "Curve of voltage, Q(U)",
  "q-of-p": "Curve of power, Q(P)",
  voltage: "Voltage control",
};
const SIDES = [
  [1, "Overexcited: raises the voltage"],
  [-1, "Underexcited: lowers the voltage"],
];

export const sideOf = (value) => (Math.round(value) ? (value > 0 ? "overexcited" : "underexcited") : "");

export function setpointInWords({ mode, kvar, power_factor, voltage_pu }) {
  if (mode === "q") return `${quantity(kvar, "kvar")} ${sideOf(kvar)}`.trim();
  if (mode === "q-of-p") return "the farm file's curve";
  if (mode !== "power-factor") return quantity(voltage_pu, "pu", 3);
  const size = Math.abs(power_factor);
  return size === 1 ? "1.000" : `${number(size, 3)} ${sideOf(Math.sign(power_factor))}`;
}

const inModes = (modes, field) => onlyIf(({ mode }) => modes.includes(mode), field);

const bodyOf = ({ side, ...body }) => (side ? { ...body, power_factor: side * body.power_factor } : body);

export const setReactive = (_, { reactive }) =>
  command({
    title: "Set reactive control",
    fields: [
      choiceField("mode", "Mode", Object.entries(MODES), reactive.mode),
      inModes(
        ["q"],
        numberField("kvar", "Reactive power, kvar (+ raises the voltage, − lowers it)", {
          min: -Infinity,
          value: Math.round(reactive.kvar),
        }),
      ),
      inModes(
        ["power-factor"],
        numberField("power_factor", "Power factor", {
          min: 0.5,
          max: 1,
          value: Math.abs(reactive.power_factor),
        }),
      ),
      inModes(["power-factor"], choiceField("side", "Direction", SIDES, Math.sign(reactive.power_factor))),
      inModes(
        ["q-of-u", "voltage"],
        numberField("voltage_pu", "Voltage, pu (1 is nominal)", {
          min: 0.85,
          max: 1.15,
          value: reactive.voltage_pu,
        }),
      ),
      reasonField(),
    ],
    summarise: (values) =>
      `${MODES[values.mode]}: ${setpointInWords(bodyOf(values))}.\n` +
      `Now it is: ${MODES[reactive.mode]}, ${setpointInWords(reactive)}.`,
    request: (values) => ["PUT", "reactive", bodyOf(values)],
  });
