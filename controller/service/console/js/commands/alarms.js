// What an operator can do with alarms. None of it changes a limit.

import { send } from "../api.js";
import { choiceField, durations, onlyIf, reasonField, timeField } from "../fields.js";
import { duration, listed, plural } from "../format.js";
import { notify } from "../notice.js";
import { asOperator } from "../session.js";
import { dateAndTime } from "../times.js";
import { command } from "./command.js";

const ENDS = [...durations(1, 8, 24, 7 * 24, 30 * 24), [undefined, "A time that I choose"]];

/** These harm nothing, so they need no confirmation. */
const atOnce = (path) => (alarms) =>
  asOperator(() =>
    send("POST", path, { alarms }).then(
      ({ message, stored }) => notify(message, stored),
      (error) => notify(error.message, false),
    ),
  );

export const acknowledge = atOnce("alarms/acknowledge");

export const unshelve = atOnce("alarms/unshelve");

export const shelve = ({ alarms, subjects, message }) =>
  command({
    title: `Shelve ${plural(alarms.length, "alarm")}`,
    help: "A shelved alarm leaves the overview and makes no sound. Limits stay as they are.",
    fields: [
      reasonField(true),
      choiceField("ttl_s", "Ends after", ENDS, 8 * 3600),
      onlyIf(({ ttl_s }) => !ttl_s, timeField("until", "End")),
    ],
    summarise: ({ ttl_s, until }) =>
      `Shelve ${ttl_s ? `for ${duration(ttl_s)}` : `until ${dateAndTime(until)}`}:\n` +
      `${listed(subjects)}${subjects.length ? ": " : ""}${message}`,
    request: (body) => ["POST", "alarms/shelve", { alarms, ...body }],
  });
