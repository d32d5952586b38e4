// Every alarm, with what an operator can do about it.

import { countAlarms, countsInWords, createAlarmList } from "../alarms.js";
import { acknowledge } from "../commands/alarms.js";
import { button, html, show } from "../dom.js";
import { bar, hint, panel } from "../parts.js";
import { isSoundOn, setSound } from "../sound.js";
import { explanation } from "../terms.js";

function create(root, openTurbine) {
  let fresh = [];
  const [list, counts] = [html("ul", { id: "all-alarms", class: "records" }), hint()];
  const sound = html("input", {
    type: "checkbox",
    checked: isSoundOn(),
    change: () => setSound(sound.checked),
  });
  const all = button("Acknowledge all", () => acknowledge(fresh.map(({ id }) => id)));
  const showList = createAlarmList(list, openTurbine, true);
  root.append(
    panel(
      "all-alarms-panel",
      bar("Alarms", counts, html("label", {}, sound, " Sound"), all),
      html("div", { class: "scroll" }, list),
      explanation("Acknowledge", "Shelve", "FL1", "FL2", "FL3", "R_th"),
    ),
  );

  return {
    show(site, farm) {
      fresh = countAlarms(farm).fresh;
      all.disabled = !fresh.length;
      show(counts, countsInWords(farm));
      showList(site, farm);
    },
  };
}

export default { id: "alarms", title: "Alarms", create };
