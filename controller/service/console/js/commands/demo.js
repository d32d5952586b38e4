// What the demo's user can ask of the simulator.

import { choiceField, numberField } from "../fields.js";
import { command } from "./command.js";

const FAULTS = [
  [{ fault: "cooling" }, "Cooling fault (FL2)"],
  [{ fault: "cooling", coded: false }, "Cooling fault without a code (FL2 once the heat shows)"],
  [{ fault: "inter-turn" }, "Inter-turn short (FL2)"],
  [{ fault: "phase-short" }, "Phase short (FL3)"],
  [{ fault: "sensor" }, "Sensor fault (FL1)"],
  [{ fault: "vibration" }, "Bearing vibration (FL1)"],
  [{ fault: "none" }, "Repair every fault"],
];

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
