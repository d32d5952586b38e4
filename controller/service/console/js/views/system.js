// The controller itself: its cycle, its links, and its standbys.

import { handOver, reload } from "../commands/system.js";
import { button, html, quiet, show, tag } from "../dom.js";
import { number, plural, quantity } from "../format.js";
import { controllerLink } from "../header.js";
import { bar, createTable, hint, panel } from "../parts.js";
import { zoneName } from "../times.js";

const FACTS = {
  Version: (site) => site.version,
  "Time zone": (site) => zoneName() + (site.time_zone ? "" : " (this browser's: the farm file names none)"),
  Cycle: (site, farm) => `Every ${site.cycle_s} s. The last one took ${quantity(farm.cycle_ms, "ms")}`,
  "Since the start": (_, farm) => `${plural(farm.cycle, "cycle")}, ${number(farm.overruns)} of them late`,
};

function create(root) {
  let standbys = [];
  const [facts, etcd] = [html("dl"), hint()];
  const links = createTable(
    "links",
    [
      ["State", ({ up }) => (up ? quiet("Up") : tag("warning", "Down"))],
      ["Link", ({ name }) => name, "text"],
    ],
    ({ name }) => name,
  );
  const controllers = createTable(
    "controllers",
    [
      ["Controller", ({ name, isThis }) => [name, isThis && quiet(" (this one)")]],
      ["Role", ({ leads }) => (leads ? html("b", {}, "Leader") : "Standby")],
      ["Turbines that answer", ({ turbines }) => number(turbines), "number"],
      ["Address", ({ url }) => controllerLink(url), "text"],
    ],
    ({ name }) => name,
    "No controller is known.",
  );
  const handover = button("Hand over control", () => handOver(standbys));
  const standbyPanel = panel("standby-panel", bar("Leader and standby", etcd, handover), controllers.element);
  root.append(
    panel("controller-panel", bar("Controller", hint(), button("Reload the farm file", reload)), facts),
    standbyPanel,
    panel("link-panel", bar("Links", hint("The connections to the turbines and the meter.")), links.element),
  );

  return {
    show(site, farm) {
      const { standby } = farm;
      show(
        facts,
        ...Object.entries(FACTS).flatMap(([name, read]) => [
          html("dt", {}, name),
          html("dd", {}, read(site, farm)),
        ]),
      );
      links.show(farm.links.toSorted((a, b) => a.up - b.up));
      standbyPanel.hidden = !standby;
      if (!standby) return;
      standbys = standby.controllers.filter(({ leads }) => !leads);
      handover.disabled = farm.role !== "leader" || !standbys.length;
      show(
        etcd,
        standby.etcd_up
          ? "The leader controls the farm. A standby takes over if it fails."
          : tag("warning", "The shared store (etcd) does not answer. This list may be old"),
      );
      controllers.show(standby.controllers.map((one) => ({ ...one, isThis: one.name === standby.name })));
    },
  };
}

export default { id: "system", title: "System", create };
