// The table of turbines. Where they cannot all be seen at once, the abnormal ones come first.

import { levelTag, linkTag, stateTags, urgency } from "../condition.js";
import { arrange, byId, html, show, tag } from "../dom.js";
import { number } from "../format.js";

const ROOMY_TURBINES = 8;
const KEY_STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

function createRow(name, open) {
  const button = html("button", { class: "link", tabindex: -1, title: name }, name);
  const cells = ["", "wide-only", "number", "number", "number", "number", "wide"].map((kind) =>
    html("td", { class: kind }),
  );
  const element = html("tr", { click: open }, html("th", { scope: "row" }, button), ...cells);
  const [level, link, power, setpoint, limit, winding, reason] = cells;

  function update(turbine) {
    show(level, levelTag(turbine));
    show(link, linkTag(turbine));
    show(power, number(turbine.power_kw));
    show(setpoint, number(turbine.setpoint_kw));
    show(limit, number(turbine.limit_kw));
    show(winding, number(turbine.winding_c));
    const silent = !turbine.online && tag("warning narrow-only", "Link down");
    show(reason, silent, ...stateTags(turbine), ` ${turbine.reason}`);
    reason.title = turbine.reason;
    limit.className = `number wide-only ${turbine.limit_kw < turbine.rated_kw ? "limited" : "quiet"}`;
  }
  return { element, update };
}

function counts(turbines) {
  const count = (test) => turbines.filter(test).length;
  const others = [
    ...["FL3", "FL2", "FL1"].map((level) => [
      count((turbine) => turbine.fault_level === level),
      `at ${level}`,
    ]),
    [count((turbine) => !turbine.online), "not answering"],
  ];
  const producing = `${count((turbine) => turbine.power_kw > 0)} of ${turbines.length} producing`;
  return [producing, ...others.filter(([many]) => many).map((words) => words.join(" "))].join(" · ");
}

export function createTurbineTable(openTurbine) {
  const [table, find] = ["turbines", "find"].map(byId);
  let site, farm, rows, tabStop;
  const buttons = () => [...table.querySelectorAll("button")];

  // The table is one stop of the Tab key, however long it is; arrow keys move within it.
  function setTabStop(button) {
    if (tabStop) tabStop.tabIndex = -1;
    tabStop = button;
    if (tabStop) tabStop.tabIndex = 0;
  }

  function list() {
    const wanted = find.value.trim().toLowerCase();
    const found = farm.turbines.filter((turbine) => turbine.name.toLowerCase().includes(wanted));
    if (rows.size > ROOMY_TURBINES) found.sort((a, b) => urgency(b) - urgency(a));
    arrange(
      table.tBodies[0],
      found.map((turbine) => rows.get(turbine.name).element),
    );
    if (!tabStop?.isConnected) setTabStop(buttons()[0]);
    byId("no-turbines").hidden = found.length > 0;
  }

  table.addEventListener("focusin", (event) => setTabStop(event.target));
  table.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    const all = buttons();
    all[Math.min(Math.max(all.indexOf(tabStop) + KEY_STEPS[event.key], 0), all.length - 1)].focus();
  });
  find.addEventListener("input", () => farm && list());

  return function showTurbines(newSite, newFarm) {
    if (newSite !== site) {
      rows = new Map(newSite.turbines.map(({ name }) => [name, createRow(name, () => openTurbine(name))]));
      table.classList.toggle("roomy", rows.size <= ROOMY_TURBINES);
    }
    [site, farm] = [newSite, newFarm];
    for (const turbine of farm.turbines) rows.get(turbine.name).update(turbine);
    show(byId("turbine-counts"), counts(farm.turbines));
    list();
  };
}
