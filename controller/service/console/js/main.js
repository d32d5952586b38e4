// The console: ask the controller once a second, hand the answer to the open view, and say so when it is old.

import { read, storedToken } from "./api.js";
import { createDetail } from "./detail.js";
import { byId, show } from "./dom.js";
import { createHeader } from "./header.js";
import { createNavigation } from "./navigation.js";
import { identify, signOut, startSession } from "./session.js";
import { sound } from "./sound.js";
import { clock, setZone } from "./times.js";
import alarms from "./views/alarms.js";
import energy from "./views/energy.js";
import help from "./views/help.js";
import history from "./views/history.js";
import journal from "./views/journal.js";
import limits from "./views/limits.js";
import overview from "./views/overview.js";
import reactive from "./views/reactive.js";
import system from "./views/system.js";
import turbines from "./views/turbines.js";
import wake from "./views/wake.js";

const POLL_MS = 1000;
const MISSED_CYCLES = 3;
const VIEWS = [overview, alarms, turbines, limits, reactive, wake, history, energy, journal, system, help];

const detail = createDetail();
const panels = [createHeader(), detail.show, createNavigation(VIEWS, detail.open)];

let site = null;
let farm = null;
let connected = false;
let advancedAtMs = 0;

/** With a message, the numbers on the page are old. */
function showSilence(message) {
  document.body.classList.toggle("stale", Boolean(message));
  byId("silence").hidden = !message;
  sound(farm, Boolean(message));
  if (!message) return;
  show(byId("silence"), message, farm && ` The figures below are from ${clock(farm.time)}.`);
  show(byId("heartbeat"), "Not live");
  document.title = `Not live · ${site?.name ?? "farmctl"}`;
}

/** After any break the controller may have restarted, even with another farm file. */
async function connect() {
  const described = await read("site");
  setZone(described.time_zone);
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
}

const patienceMs = () => MISSED_CYCLES * Math.max(1000 * site.cycle_s, POLL_MS);

function explain(error) {
  if (error.status === 0) return "The controller does not answer.";
  if (error.status === 401) return "Sign in to see this farm.";
  return `The console cannot read the farm: ${error.message}.`;
}

async function run() {
  const startedMs = performance.now();
  const token = storedToken();
  try {
    await poll();
  } catch (error) {
    connected = false;
    // A refusal from before a sign-in says nothing about the new token.
    const outdated = error.status === 401 && token !== storedToken();
    if (error.status === 401 && !outdated) signOut();
    if (!outdated) showSilence(explain(error));
    if (error.status === undefined) reportError(error);
  }
  setTimeout(run, POLL_MS - (performance.now() - startedMs));
}

startSession();
run();
