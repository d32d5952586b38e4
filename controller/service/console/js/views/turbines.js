// The turbines' temperatures and thermal watch, and commands for several at once.

import { TURBINE_COMMANDS } from "../commands/turbines.js";
import { isAbnormal, levelTag, stateTags, thermalWatch } from "../condition.js";
import { button, html, quiet, show, tag } from "../dom.js";
import { bar, createTable, hint, numberColumn, panel, turbineLink } from "../parts.js";
import { explanation } from "../terms.js";

const FILTERS = {
  "All turbines": () => true,
  "Not normal": isAbnormal,
  Latched: (turbine) => turbine.latched,
  "With an override": (turbine) => turbine.override,
  Excluded: (turbine) => turbine.excluded,
  Unwatched: (turbine) => turbine.unwatched,
};

function create(root, openTurbine) {
  let [turbines, visible] = [[], []];
  const selected = new Set();
  const options = Object.keys(FILTERS).map((name) => html("option", {}, name));
  const filter = html("select", { "aria-label": "Show", change: list }, ...options);
  const find = html("input", {
    type: "search",
    placeholder: "Find",
    "aria-label": "Find by name",
    input: list,
  });
  const all = html("input", {
    type: "checkbox",
    "aria-label": "Select all shown",
    change: () => select(visible, all.checked),
  });
  const [counts, selection] = [hint(), hint()];
  const box = (turbine) =>
    html("input", {
      type: "checkbox",
      value: turbine.name,
      "aria-label": `Select ${turbine.name}`,
      change: (event) => select([turbine], event.target.checked),
    });
  const state = (turbine) => [
    levelTag(turbine),
    " ",
    !turbine.online && tag("warning", "Link down"),
    ...stateTags(turbine),
  ];
  const table = createTable(
    "all-turbines",
    [
      [all, box],
      ["Turbine", ({ name }) => turbineLink(name, openTurbine)],
      ["State", state],
      numberColumn("Power", "kW", (turbine) => turbine.power_kw),
      numberColumn("Limit", "kW", (turbine) => turbine.limit_kw),
      numberColumn("Winding", "°C", (turbine) => turbine.winding_c),
      numberColumn("Expected", "°C", (turbine) => turbine.expected_winding_c),
      numberColumn("R_th", "× baseline", (turbine) => turbine.rth_ratio, 2),
      [
        "Thermal watch",
        (turbine) => (turbine.unwatched ? thermalWatch(turbine) : quiet(thermalWatch(turbine))),
        "text",
      ],
    ],
    ({ name }) => name,
    "No turbine matches.",
  );
  const chosen = (applies) => turbines.filter((turbine) => selected.has(turbine.name) && applies(turbine));
  const actions = TURBINE_COMMANDS.map(([label, applies, run]) => [
    button(label, () => run(chosen(applies))),
    applies,
  ]);
  const clear = button("Select none", () => select(turbines, false));

  function select(some, isSelected) {
    for (const { name } of some) selected[isSelected ? "add" : "delete"](name);
    list();
  }

  function list() {
    const wanted = find.value.trim().toLowerCase();
    visible = turbines.filter(
      (turbine) => FILTERS[filter.value](turbine) && turbine.name.toLowerCase().includes(wanted),
    );
    table.show(visible);
    for (const input of table.element.querySelectorAll("tbody input"))
      input.checked = selected.has(input.value);
    const [count, inSight] = [
      chosen(() => true).length,
      visible.filter(({ name }) => selected.has(name)).length,
    ];
    all.checked = inSight > 0 && inSight === visible.length;
    all.indeterminate = inSight > 0 && !all.checked;
    const unseen = count > inSight ? `, ${count - inSight} of them not shown` : "";
    show(selection, count ? `${count} selected${unseen}` : "Select turbines to give a command");
    for (const [element, applies] of actions) element.disabled = !chosen(applies).length;
    clear.disabled = !count;
    show(counts, `${turbines.filter(FILTERS.Unwatched).length} of ${turbines.length} unwatched`);
  }

  root.append(
    panel(
      "all-turbines-panel",
      bar("Turbines", counts, filter, find),
      html("div", { class: "bar" }, selection, clear, ...actions.map(([element]) => element)),
      table.element,
      explanation("R_th", "Baseline", "Unwatched"),
    ),
  );

  return {
    show(_, farm) {
      turbines = farm.turbines;
      list();
    },
  };
}

export default { id: "turbine-list", title: "Turbines", create };
