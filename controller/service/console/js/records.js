// The alarms that stand, and the journal.

import { PATIENT_TIMEOUT_MS, read } from "./api.js";
import { byId, html, show, showList, tag } from "./dom.js";
import { capital, clock } from "./format.js";

const PAGE = 50;
const MOST_ENTRIES = 1000; // The API's largest page. The export has the rest.

const when = (time) => html("time", { datetime: time, title: new Date(time).toString() }, clock(time));

export function createAlarms(openTurbine) {
  return function showAlarms(site, { alarms }) {
    function subjectOf({ subject }) {
      if (!site.turbines.some(({ name }) => name === subject)) return subject && html("b", {}, subject);
      return html("button", { class: "link", click: () => openTurbine(subject) }, subject);
    }
    const row = (alarm) =>
      html(
        "li",
        {},
        when(alarm.since),
        tag(alarm.severity, capital(alarm.severity)),
        html(
          "p",
          {},
          subjectOf(alarm),
          html("span", { class: "message" }),
          " ",
          html("small", {}, alarm.kind),
        ),
      );
    const critical = alarms.filter((alarm) => alarm.severity === "critical").length;
    // A message may change every cycle; its row stays, and with it the focus.
    showList(byId("alarms"), alarms, (alarm) => JSON.stringify({ ...alarm, message: null }), row);
    byId("alarms")
      .querySelectorAll(".message")
      .forEach((element, at) => show(element, alarms[at].message));
    show(byId("alarm-counts"), alarms.length ? `${alarms.length} active, ${critical} critical` : "None");
  };
}

function journalRow({ time, subject, message, actor, reason }) {
  const author = [actor !== "controller" && `by ${actor}`, reason].filter(Boolean).join(": ");
  const text = html(
    "p",
    {},
    subject && html("b", {}, subject),
    message,
    " ",
    html("span", { class: "quiet" }, author),
  );
  return html("li", {}, when(time), text);
}

export function createJournal() {
  let [limit, busy] = [PAGE, false];
  const complain = (what, error) =>
    show(byId("journal-problem"), tag("warning", `${what}: ${error.message}`));

  // The journal is on disk and may be slow or fail while control goes on, so nothing waits for it.
  async function refresh() {
    if (busy) return;
    busy = true;
    try {
      const { events, next_before } = await read(`events?limit=${limit}`, { timeoutMs: PATIENT_TIMEOUT_MS });
      showList(byId("journal"), events, JSON.stringify, journalRow);
      show(byId("journal-problem"));
      byId("older").hidden = next_before === null || limit === MOST_ENTRIES;
    } catch (error) {
      complain("Not up to date", error);
    } finally {
      busy = false;
    }
  }

  // A plain link would not carry the token.
  async function download() {
    const href = URL.createObjectURL(
      await read("events.csv", { as: "blob", timeoutMs: 20 * PATIENT_TIMEOUT_MS }),
    );
    html("a", { href, download: "journal.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), PATIENT_TIMEOUT_MS);
  }

  byId("export").addEventListener("click", () =>
    download().catch((error) => alert(`Not exported: ${error.message}`)),
  );
  byId("older").addEventListener("click", () => {
    limit = Math.min(2 * limit, MOST_ENTRIES);
    refresh();
  });
  return refresh;
}
