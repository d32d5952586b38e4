// What is in sight on every view: the alarm count, the emergency limit, and who leads.

import { setEmergency } from "./commands/farm.js";
import { byId, html, show, tag } from "./dom.js";
import { kw, plural } from "./format.js";
import { alarmTone, countAlarms } from "./alarms.js";
import { clock } from "./times.js";

function typesInWords(site) {
  const counts = new Map();
  for (const { type } of site.turbines) counts.set(type, (counts.get(type) ?? 0) + 1);
  return [...counts].map(([type, count]) => `${count} × ${type}`).join(", ");
}

function alarmCount({ active, critical, fresh, shelved }) {
  const rest = shelved.length > 0 && ` ${shelved.length} shelved`;
  if (!active.length) return ["No alarms", rest && `,${rest}`];
  const words = [
    plural(active.length, "alarm"),
    critical.length && `${critical.length} critical`,
    fresh.length && `${fresh.length} new`,
  ];
  return [tag(alarmTone(active[0]), words.filter(Boolean).join(", ")), rest];
}

/** Another controller's address comes from etcd, so only a web address becomes a link. */
export const controllerLink = (url) => (/^https?:\/\//.test(url) ? html("a", { href: url }, url) : url);

function standbyBanner({ state, leader }) {
  if (state === "lower-only") {
    return ["No controller is known to lead. This one can only lower power: stops and limits still work."];
  }
  const who = leader
    ? ["Give commands on the leader: ", controllerLink(leader)]
    : ["No controller leads now."];
  return ["This controller is a standby. It only watches. ", ...who];
}

export function createHeader() {
  let latest;
  byId("emergency").addEventListener("click", () => setEmergency(...latest));

  return function showHeader(site, farm) {
    latest = [site, farm];
    const [counts, emergency] = [countAlarms(farm), farm.emergency_kw !== null];
    document.title = `${counts.active.length ? `(${counts.active.length}) ` : ""}${site.name} · farmctl`;
    show(byId("farm-name"), site.name);
    show(byId("farm-facts"), `${typesInWords(site)} · ${kw(site.rated_kw)}`);
    show(byId("heartbeat"), `Live ${clock(farm.time)}`);
    show(byId("alarm-count"), ...alarmCount(counts));
    show(byId("emergency"), "Emergency limit", emergency && `: ${kw(farm.emergency_kw)}`);
    byId("emergency").classList.toggle("warning", emergency);
    byId("emergency").disabled = false;
    byId("shadow").hidden = !farm.shadow;
    byId("simulated").hidden = !site.demo;
    byId("role").hidden = !farm.standby;
    byId("role").title = farm.standby?.name ?? "";
    show(byId("role"), farm.role === "leader" ? "Leader" : "Standby");
    byId("standby").hidden = !farm.standby || farm.role === "leader";
    if (farm.standby) {
      byId("standby").className = `banner ${farm.standby.state === "lower-only" ? "critical" : "notice"}`;
      show(byId("standby"), ...standbyBanner(farm.standby));
    }
  };
}
