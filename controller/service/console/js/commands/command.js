// What all commands share: an operator signs in, confirms, and hears the answer.

import { send } from "../api.js";
import { ask } from "../form.js";
import { kw } from "../format.js";
import { notify } from "../notice.js";
import { asOperator } from "../session.js";

const LOW_SHARE = 0.01;

/** A form, as form.js takes it, whose `request(values)` gives the method, path and body. */
export function command({ request, ...form }) {
  async function submit(values) {
    const { message, stored = true } = await send(...(await request(values)));
    const unstored = stored ? "" : ". It is not on disk yet, so a restart would lose it";
    notify(message + unstored, stored && !message.includes("Warning:"));
  }
  asOperator(() => ask({ ...form, submit }));
}

/** Such a limit is most often MW typed for kW. */
export function lowLimitWarning(limit_kw, rated_kw) {
  if (!limit_kw || limit_kw >= LOW_SHARE * rated_kw) return null;
  const meant_kw = Math.round(1000 * limit_kw);
  const guess = meant_kw <= rated_kw ? ` For ${limit_kw} MW, go back and write ${meant_kw}.` : "";
  return `${limit_kw} kW is under 1 % of the rated ${kw(rated_kw)}. That is almost a stop.${guess}`;
}
