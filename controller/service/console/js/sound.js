// The alarm sound, for those who turn it on. The choice stays in this browser.

import { countAlarms } from "./alarms.js";
import { byId } from "./dom.js";

const REPEAT_MS = 10_000;

let audio = null;
let heard = new Set();
let soundedAtMs = -Infinity;

export const isSoundOn = () => localStorage.getItem("sound") === "on";

export function setSound(isOn) {
  localStorage.setItem("sound", isOn ? "on" : "off");
  if (isOn) beep(1);
}

function beep(times) {
  audio ??= new AudioContext();
  soundedAtMs = performance.now();
  for (let at = 0; at < times; at += 1) {
    const [tone, start_s] = [new OscillatorNode(audio, { frequency: 880 }), audio.currentTime + 0.3 * at];
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start(start_s);
    tone.stop(start_s + 0.18);
  }
}

/** One beep for a new alarm. Three, again and again, for a new critical one or a silent controller. */
export function sound(farm, isSilent) {
  // A browser plays nothing until its user has touched the page.
  const isBlocked = navigator.userActivation?.hasBeenActive === false;
  byId("sound-blocked").hidden = !(isSoundOn() && isBlocked);
  if (!isSoundOn() || isBlocked || !farm) return;
  const { fresh } = countAlarms(farm);
  const isNew = fresh.some(({ id }) => !heard.has(id));
  const isUrgent = isSilent || fresh.some(({ severity }) => severity === "critical");
  heard = new Set(fresh.map(({ id }) => id));
  if (isNew || (isUrgent && performance.now() - soundedAtMs > REPEAT_MS)) beep(isUrgent ? 3 : 1);
}
