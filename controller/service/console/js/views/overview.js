// The main screen. Its panels are in index.html.

import { countsInWords, createAlarmList } from "../alarms.js";
import { changeWind, injectFault } from "../commands/demo.js";
import { confirmCommands } from "../commands/farm.js";
import { byId, show } from "../dom.js";
import { createJournalList } from "../journal.js";
import { createMap } from "../overview/map.js";
import { createSummary } from "../overview/summary.js";
import { createTrend } from "../overview/trend.js";
import { createTurbineTable } from "../overview/turbines.js";
import { explanation } from "../terms.js";

const ENTRIES = 30;

function create(_, openTurbine) {
  const journal = createJournalList(byId("newest-entries"), byId("journal-problem"));
  const panels = [
    createSummary(),
    createMap(openTurbine),
    createTrend(),
    createTurbineTable(openTurbine),
    createAlarmList(byId("active-alarms"), openTurbine, false),
  ];
  const thermalKey = byId("active-alarms").parentElement.appendChild(explanation("R_th"));
  let site, farm;
  byId("change-wind").addEventListener("click", () => changeWind(farm));
  byId("inject-fault").addEventListener("click", () => injectFault(site));
  byId("confirm").addEventListener("click", confirmCommands);

  return {
    show(newSite, newFarm) {
      [site, farm] = [newSite, newFarm];
      for (const showPanel of panels) showPanel(site, farm);
      show(byId("alarm-counts"), countsInWords(farm));
      thermalKey.hidden = !farm.alarm_lines.some(
        ({ message, shelved }) => !shelved && message.includes("R_th"),
      );
      byId("confirm").hidden =
        !farm.state_lost && !farm.alarms.some(({ kind }) => kind === "turbine-missing");
      for (const id of ["change-wind", "inject-fault"]) byId(id).hidden = !site.demo;
      journal.refresh({ limit: ENTRIES });
    },
  };
}

export default { id: "overview", title: "Overview", create };
