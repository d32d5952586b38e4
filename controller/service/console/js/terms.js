// The words that an operator may not know. Help lists them all; panels explain the ones that they use.

import { html } from "./dom.js";

export const TERMS = {
  Setpoint: "The power that the controller allows a turbine to give.",
  Demand: "A limit on the farm's power. The grid operator, the marketer and the operator each have one.",
  Target: "The power that the farm is controlled to now, after all limits and ramps.",
  Available: "The power that the wind would give without limits. It is an estimate.",
  Reserve: "How far the farm stays below its available power.",
  FL1: "A mild generator fault. Power is not limited.",
  FL2: "A fault that heats the generator. Power is limited.",
  FL3: "A fault that destroys the generator. The turbine is stopped.",
  Latched: "Stopped by an FL3 fault, until an operator resets it.",
  R_th: "Thermal resistance: how much the winding warms for each kW of loss. It rises when cooling fails.",
  Winding: "The generator's copper coils. Heat wears out their insulation.",
  Baseline: "How warm this generator gets when it is healthy.",
  Unwatched: "The controller cannot find a cooling fault from this turbine's temperatures.",
  Override: "An operator's limit on one turbine. It never lifts a fault limit.",
  Excluded: "Taken out of farm control.",
  Rule: "A limit from the farm file that applies at certain times or in certain weather.",
  Acknowledge: "Say that you have seen an alarm. It stays in the list until its cause ends.",
  Shelve: "Put an alarm aside for a time. A critical alarm cannot be shelved.",
  Wake: "The slower wind behind a turbine.",
  "Yaw offset": "How far a rotor is turned out of the wind, to bend its wake away from other turbines.",
  "Wake control": "Limiting or turning the front turbines, so that the whole farm gives more.",
  Trial: "A test that compares the power with and without wake control.",
  Interval: "The true gain is very likely between these two values.",
  Overexcited: "Giving reactive power (+), which raises the voltage. Underexcited (−) lowers it.",
  pu: "Per unit: 1.000 pu is the nominal voltage.",
};

export const explanation = (...terms) =>
  html("p", { class: "key" }, ...terms.flatMap((term) => [html("b", {}, `${term}: `), `${TERMS[term]} `]));
