// The controller's answer to a command, for long enough to read it.

import { byId } from "./dom.js";

let timer;

export function notify(message, isGood = true) {
  const notice = byId("notice");
  notice.textContent = `${isGood ? "✓" : "⚠"} ${message}`;
  notice.className = isGood ? "" : "warning";
  clearTimeout(timer);
  timer = setTimeout(() => (notice.textContent = ""), (isGood ? 5000 : 15000) + 60 * message.length);
}
