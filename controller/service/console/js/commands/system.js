// What an operator can ask of the controller itself.

import { choiceField, reasonField } from "../fields.js";
import { command } from "./command.js";

export const reload = () =>
  command({
    title: "Reload the farm file",
    fields: [reasonField()],
    summarise: () =>
      "Read the fault codes, rules and tokens again. Control goes on. If a file has an error, nothing changes.",
    request: (body) => ["POST", "reload", body],
  });

export const handOver = (standbys) =>
  command({
    title: "Hand over control",
    fields: [
      choiceField(
        "to",
        "New leader",
        standbys.map(({ name }) => [name, name]),
      ),
      reasonField(),
    ],
    summarise: ({ to }) => `Make ${to} the leader. This controller becomes a standby. All limits stay.`,
    request: (body) => ["POST", "handover", body],
  });
