// What the console's words mean.

import { html } from "../dom.js";
import { bar, panel } from "../parts.js";
import { TERMS } from "../terms.js";

function create(root) {
  const entries = Object.entries(TERMS).flatMap(([term, meaning]) => [
    html("dt", {}, term),
    html("dd", {}, meaning),
  ]);
  root.append(
    panel(
      "help-panel",
      bar("Words in this console"),
      html("div", { class: "scroll" }, html("dl", {}, ...entries)),
    ),
  );
  return { show() {} };
}

export default { id: "help", title: "Help", create };
