// The list of journal entries: the newest on the overview, and those that match on the journal's view.

import { createReader, withQuery } from "./api.js";
import { html, quiet, show, showList } from "./dom.js";
import { listed } from "./format.js";
import { problem } from "./parts.js";
import { timeElement } from "./times.js";

function row({ time, subject, message, actor, reason }) {
  const author = [actor !== "controller" && `by ${actor}`, reason].filter(Boolean).join(": ");
  const text = html(
    "p",
    { class: "text" },
    subject && html("b", { title: subject }, listed(subject.split(", "))),
    message,
    " ",
    quiet(author),
  );
  return html("li", {}, timeElement(time), text);
}

/** The journal is on disk and may be slow or fail while control goes on, so nothing waits for it. */
export function createJournalList(list, complaint, onPage) {
  const reader = createReader(
    (page) => {
      showList(list, page.events, JSON.stringify, row);
      show(complaint);
      onPage?.(page);
    },
    (error) => show(complaint, problem("Not up to date", error)),
  );
  return {
    search: (query) => reader.ask(withQuery("events", query)),
    refresh: (query) => reader.askIfIdle(withQuery("events", query)),
  };
}
