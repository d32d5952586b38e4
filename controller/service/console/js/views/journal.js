// The journal, searched by time and text.

import { withQuery } from "../api.js";
import { button, html, show } from "../dom.js";
import { createJournalList } from "../journal.js";
import { bar, exportButton, hint, labelled, panel } from "../parts.js";
import { timeInput } from "../period.js";
import { boundOf, iso, zoneName } from "../times.js";

const PAGE = 100;
const TYPING_MS = 250;
const SEARCH_AGAIN_MS = 10_000;

function create(root) {
  // The `before` of each page that was turned; none while the newest is shown.
  let [pages, nextBefore, timer, searchedAtMs] = [[], null, null, 0];
  const [list, complaint, zone] = [
    html("ul", { id: "entries", class: "records" }),
    html("div", { class: "complaint" }),
    hint(),
  ];
  const empty = html("p", { class: "empty", hidden: true }, "No entry matches.");
  const scroll = html("div", { class: "scroll", tabindex: 0 }, list, empty);
  const text = html("input", { type: "search", maxlength: 200, input: changed });
  const [from, to] = [timeInput(changed), timeInput(changed)];
  const newer = button("Newer", () => turn(pages.slice(0, -1)));
  const older = button("Older", () => turn([...pages, nextBefore]));
  const journal = createJournalList(list, complaint, ({ events, next_before }) => {
    nextBefore = next_before;
    [empty.hidden, older.disabled, newer.disabled] = [events.length > 0, next_before === null, !pages.length];
  });

  const bound = (input, isEnd) => input.value && input.validity.valid && iso(boundOf(input.value, isEnd));
  const filter = () => ({ text: text.value.trim(), from: bound(from, false), to: bound(to, true) });
  const query = () => ({ ...filter(), limit: PAGE, before: pages.at(-1) });

  function turn(newPages) {
    [pages, searchedAtMs, older.disabled] = [newPages, performance.now(), true];
    scroll.scrollTop = 0;
    journal.search(query());
  }

  function changed() {
    clearTimeout(timer);
    timer = setTimeout(() => turn([]), TYPING_MS);
  }

  const exported = exportButton(() => withQuery("events.csv", filter()), "journal.csv");
  root.append(
    panel(
      "entries-panel",
      bar("Journal", labelled("Text", text), labelled("From", from), labelled("To", to), zone, exported),
      complaint,
      scroll,
      html("div", { class: "bar" }, newer, older),
    ),
  );

  return {
    show() {
      show(zone, zoneName());
      // A search may read the whole journal, so it is repeated less often.
      const isSearch = pages.length || Object.values(filter()).some(Boolean);
      if (isSearch && performance.now() - searchedAtMs < SEARCH_AGAIN_MS) return;
      searchedAtMs = performance.now();
      journal.refresh(query());
    },
  };
}

export default { id: "journal", title: "Journal", create };
