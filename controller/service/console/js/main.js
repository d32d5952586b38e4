// The console: ask the controller once a second, hand the answer to each panel, and say so when it is old.

import { PATIENT_TIMEOUT_MS, read } from "./api.js";
import { changeWind, confirmCommands, injectFault } from "./commands.js";
import { createDetail } from "./detail.js";
import { byId, show } from "./dom.js";
import { clock, kw } from "./format.js";
import { createMap } from "./map.js";
import { createAlarms, createJournal } from "./records.js";
import { identify, signOut, startSession } from "./session.js";
import { createSummary } from "./summary.js";
import { createTrend } from "./trend.js";
import { createTurbineTable } from "./turbines.js";

const POLL_MS = 1000;
const MISSED_CYCLES = 3;

const detail = createDetail();
const trend = createTrend();
const refreshJournal = createJournal();
const panels = [
  showHeader,
  createSummary(),
  createMap(detail.open),
  createTurbineTable(detail.open),
  createAlarms(detail.open),
  detail.show,
];

let site = null;
let farm = null;
let connected = false;
let advancedAtMs = 0;

function typesInWords() {
  const counts = new Map();
  for (const { type } of site.turbines) counts.set(type, (counts.get(type) ?? 0) + 1);
  return [...counts].map(([type, count]) => `${count} × ${type}`).join(", ");
}

function showHeader() {
  const alarms = farm.alarms.length ? `(${farm.alarms.length}) ` : "";
  document.title = `${alarms}${site.name} · farmctl`;
  show(byId("farm-name"), site.name);
  show(byId("farm-facts"), `${typesInWords()} · ${kw(site.rated_kw)}`);
  show(byId("heartbeat"), `Live ${clock(farm.time)} · cycle ${farm.cycle}`);
  byId("confirm").hidden = !farm.state_lost && !farm.alarms.some(({ kind }) => kind === "turbine-missing");
  byId("shadow").hidden = !farm.shadow;
  for (const id of ["simulated", "change-wind", "inject-fault"]) byId(id).hidden = !site.demo;
}

/** With a message, the numbers on the page are old. */
function showSilence(message) {
  document.body.classList.toggle("stale", Boolean(message));
  byId("silence").hidden = !message;
  if (!message) return;
  show(byId("silence"), message, farm && ` The figures below are from ${clock(farm.time)}.`);
  show(byId("heartbeat"), "Not live");
  document.title = `Not live · ${site?.name ?? "farmctl"}`;
}

/** After any break the controller may have restarted, even with another farm file. */
async function connect() {
  const [described, history] = await Promise.all([
    read("site"),
    read("history?seconds=3600", { timeoutMs: PATIENT_TIMEOUT_MS }),
  ]);
  trend.load(history);
  return JSON.stringify(described) === JSON.stringify(site) ? site : described;
}

async function poll() {
  await identify();
  const latest = await read("farm");
  const missed =
    farm && (latest.cycle < farm.cycle || Date.parse(latest.time) - Date.parse(farm.time) > patienceMs());
  if (!connected || missed) site = await connect();
  connected = true;
  if (latest.time !== farm?.time) advancedAtMs = performance.now();
  farm = latest;
  if (performance.now() - advancedAtMs > patienceMs()) {
    return showSilence("The controller answers, but its cycle has stopped.");
  }
  showSilence(null);
  for (const panel of panels) panel(site, farm);
  trend.add(farm);
  refreshJournal();
}

const patienceMs = () => MISSED_CYCLES * Math.max(1000 * site.cycle_s, POLL_MS);

function explain(error) {
  if (error.status === 0) return "The controller does not answer.";
  if (error.status === 401) return "Sign in to see this farm.";
  return `The console cannot read the farm: ${error.message}.`;
}

async function run() {
  const startedMs = performance.now();
  try {
    await poll();
  } catch (error) {
    connected = false;
    if (error.status === 401) signOut();
    showSilence(explain(error));
  }
  setTimeout(run, POLL_MS - (performance.now() - startedMs));
}

byId("change-wind").addEventListener("click", () => changeWind(farm));
byId("inject-fault").addEventListener("click", () => injectFault(site));
byId("confirm").addEventListener("click", confirmCommands);
startSession();
run();
