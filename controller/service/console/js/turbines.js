// The table of turbines. Rows keep the layout's order, so that none moves under the pointer.

import { isAbnormal, levelTag, linkTag, stateTags } from "./condition.js";
import { byId, html, show } from "./dom.js";
import { number } from "./format.js";

const ROOMY_TURBINES = 8;
const KEY_STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

function createRow(name, open) {
  const button = html("button", { class: "link", tabindex: -1, title: name }, name);
  const cells = ["", "", "number", "number", "number", "number", "wide"].map((kind) =>
    html("td", { class: kind }),
  );
  const element = html("tr", { click: open }, html("th", { scope: "row" }, button), ...cells);
  const [level, link, power, setpoint, limit, winding, reason] = cells;

  function update(turbine, rated_kw) {
    show(level, levelTag(turbine));
    show(link, linkTag(turbine));
    show(power, number(turbine.power_kw));
    show(setpoint, number(turbine.setpoint_kw));
    show(limit, number(turbine.limit_kw));
    show(winding, number(turbine.winding_c));
    show(reason, ...stateTags(turbine), ` ${turbine.reason}`);
    reason.title = turbine.reason;
    limit.className = `number ${turbine.limit_kw < rated_kw ? "limited" : "quiet"}`;
  }
  return { element, button, update };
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
  const [table, find, abnormalOnly] = ["turbines", "find", "abnormal-only"].map(byId);
  let [site, farm, rows, tabStop] = [null, null, [], null];
  const visibleButtons = () => rows.filter((row) => !row.element.hidden).map((row) => row.button);

  // The table is one stop of the Tab key, however long it is; arrow keys move within it.
  function setTabStop(button) {
    if (tabStop) tabStop.tabIndex = -1;
    tabStop = button;
    if (tabStop) tabStop.tabIndex = 0;
  }

  function filter() {
    const wanted = find.value.trim().toLowerCase();
    farm?.turbines.forEach((turbine, at) => {
      rows[at].element.hidden =
        !turbine.name.toLowerCase().includes(wanted) || (abnormalOnly.checked && !isAbnormal(turbine));
    });
    const buttons = visibleButtons();
    if (!buttons.includes(tabStop)) setTabStop(buttons[0]);
    byId("no-turbines").hidden = buttons.length > 0;
  }

  table.addEventListener("focusin", (event) => setTabStop(event.target));
  table.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    const buttons = visibleButtons();
    buttons[
      Math.min(Math.max(buttons.indexOf(tabStop) + KEY_STEPS[event.key], 0), buttons.length - 1)
    ].focus();
  });
  find.addEventListener("input", filter);
  abnormalOnly.addEventListener("change", filter);

  return function showTurbines(newSite, newFarm) {
    if (newSite !== site) {
      rows = newSite.turbines.map(({ name }) => createRow(name, () => openTurbine(name)));
      table.tBodies[0].replaceChildren(...rows.map((row) => row.element));
      table.classList.toggle("roomy", rows.length <= ROOMY_TURBINES);
    }
    [site, farm] = [newSite, newFarm];
    farm.turbines.forEach((turbine, at) => rows[at].update(turbine, site.turbine_rated_kw));
    show(byId("turbine-counts"), counts(farm.turbines));
    filter();
  };
}
