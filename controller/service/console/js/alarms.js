// The list of alarms: short on the overview, whole on its own view. The controller sorts and groups them.

import { acknowledge, shelve, unshelve } from "./commands/alarms.js";
import { button, html, quiet, show, showList, tag } from "./dom.js";
import { listed, plural } from "./format.js";
import { turbineLink } from "./parts.js";
import { clock, timeElement } from "./times.js";

const PRIORITIES = {
  1: ["critical", "Critical"],
  2: ["warning", "FL2"],
  3: ["warning", "Warning"],
  4: ["notice", "FL1"],
};

export const alarmTone = ({ priority }) => PRIORITIES[priority][0];

export function countAlarms({ alarms }) {
  const active = alarms.filter((alarm) => !alarm.shelved);
  return {
    active,
    critical: active.filter((alarm) => alarm.severity === "critical"),
    fresh: active.filter((alarm) => !alarm.acknowledged),
    shelved: alarms.filter((alarm) => alarm.shelved),
  };
}

export function countsInWords(farm) {
  const { active, fresh, shelved } = countAlarms(farm);
  const counts = [
    [active.length, "active"],
    [fresh.length, "new"],
    [shelved.length, "shelved"],
  ].filter(([count]) => count);
  return counts.map((words) => words.join(" ")).join(", ") || "None";
}

function handling({ acknowledged, shelved }) {
  if (shelved) return `Shelved by ${shelved.actor} until ${clock(shelved.until)}: ${shelved.reason}`;
  return acknowledged && `Acknowledged by ${acknowledged.actor} at ${clock(acknowledged.time)}`;
}

function actionsOf(line, isWhole) {
  if (line.shelved) return [button("Unshelve", () => unshelve(line.alarms))];
  // Lines move when one is acknowledged, so the second click of a double click must not count.
  const seen = (event) => event.detail > 1 || acknowledge(line.alarms);
  return [
    !line.acknowledged && button("Acknowledge", seen),
    isWhole && line.severity !== "critical" && button("Shelve", () => shelve(line)),
  ];
}

/** With `isWhole`, the list has the shelved alarms too, the members of each flood, and who handled what. */
export function createAlarmList(list, openTurbine, isWhole) {
  return function showAlarmList(site, farm) {
    const names = new Set(site.turbines.map(({ name }) => name));
    const alarmOf = new Map(farm.alarms.map((alarm) => [alarm.id, alarm]));
    const subject = (name) =>
      name && (names.has(name) ? turbineLink(name, openTurbine) : html("b", {}, name));

    function row(line) {
      const isFlood = line.alarms.length > 1;
      const count = plural(line.alarms.length, names.has(line.subjects[0]) ? "turbine" : "alarm");
      const [tone, label] = PRIORITIES[line.priority];
      const members = html("details", {}, html("summary", {}, listed(line.subjects)), html("ul"));
      const text = html(
        "div",
        { class: "text" },
        isFlood ? html("b", {}, count) : subject(line.subjects[0]),
        html("span", { class: "message" }),
        " ",
        !isWhole && isFlood && quiet(`(${listed(line.subjects, 3)}) `),
        isWhole ? html("small", {}, line.kind) : timeElement(line.since),
        isWhole && html("p", { class: "handling quiet" }),
        isWhole && isFlood && members,
      );
      return html(
        "li",
        { class: line.acknowledged || line.shelved ? "seen" : "new" },
        isWhole && timeElement(line.since),
        tag(line.shelved ? "" : tone, line.shelved ? "Shelved" : label),
        text,
        html("div", { class: "actions" }, ...actionsOf(line, isWhole)),
      );
    }

    function fill(element, line) {
      const alarms = line.alarms.map((id) => alarmOf.get(id));
      show(element.querySelector(".message"), line.message);
      if (!isWhole) return;
      show(element.querySelector(".handling"), listed([...new Set(alarms.map(handling))].filter(Boolean), 1));
      const member = (alarm) => html("li", {}, subject(alarm.subject), quiet(alarm.message));
      if (alarms.length > 1) show(element.querySelector("ul"), ...alarms.map(member));
    }

    const lines = farm.alarm_lines.filter((line) => isWhole || !line.shelved);
    // A message may change every cycle; its row stays, and with it the focus.
    showList(list, lines, (line) => JSON.stringify({ ...line, message: null }), row);
    lines.forEach((line, at) => fill(list.children[at], line));
  };
}
