// The one dialog of every command: fill in, read back in words, confirm.

import { byId, html, show } from "./dom.js";

const dialog = byId("command");
const [fields, summary, refusal] = ["fields", "summary", "refusal"].map((part) => byId(`command-${part}`));
const [back, next] = ["back", "next"].map((part) => byId(`command-${part}`));

let current = null;

/**
 * Open the dialog.
 *
 * `fields` come from fields.js. `summarise(values)` is what the operator confirms, with `warn(values)` below
 * it; without it the form is sent at once, by a button called `verb`. `submit(values)` throws to show a
 * refusal. `help` stands above the fields.
 */
export function ask(form) {
  current = form;
  // The answer to an earlier command must not pass for this one's.
  byId("notice").textContent = "";
  byId("command-title").textContent = form.title;
  fields.replaceChildren(...form.fields.map((field) => field.element));
  if (form.help) fields.prepend(html("p", { class: "quiet" }, form.help));
  showFieldsThatApply();
  next.disabled = false;
  dialog.showModal();
  edit();
}

function showFieldsThatApply() {
  const chosen = Object.fromEntries(current.fields.map((field) => [field.name, field.choice?.()]));
  for (const { element, applies } of current.fields) {
    element.hidden = element.disabled = Boolean(applies) && !applies(chosen);
  }
}

/** Null, after a field has said what is wrong with it. */
function readFields() {
  const values = {};
  for (const { name, element, value } of current.fields) {
    try {
      if (!element.disabled) values[name] = value();
    } catch (error) {
      refusal.textContent = error.message;
      element.querySelector("input, select").focus();
      return null;
    }
  }
  return values;
}

function stage(confirming, verb) {
  fields.hidden = confirming;
  summary.hidden = back.hidden = !confirming;
  next.textContent = verb;
  refusal.textContent = "";
}

function edit() {
  stage(false, current.summarise ? "Review" : current.verb);
  fields.querySelector(":is(input, select):enabled").focus();
}

function review(values) {
  stage(true, "Confirm");
  const warning = current.warn?.(values);
  show(
    summary,
    current.summarise(values),
    values.reason && `\nReason: ${values.reason}`,
    warning && html("strong", { class: "warning" }, `Warning: ${warning}`),
  );
  // The focus is not on Confirm, so a doubled Enter sends nothing.
  summary.focus();
}

async function submit(form, values) {
  next.disabled = true;
  try {
    await form.submit(values);
    if (form === current) dialog.close();
  } catch (error) {
    // The operator may have closed the dialog meanwhile, and must still hear of it.
    if (form === current && !dialog.open) dialog.showModal();
    refusal.textContent = form === current ? error.message : `${form.title}: ${error.message}`;
  } finally {
    next.disabled = false;
    if (dialog.open && !dialog.contains(document.activeElement)) next.focus();
  }
}

dialog.addEventListener("submit", (event) => {
  event.preventDefault();
  const values = readFields();
  if (!values) return;
  if (current.summarise && summary.hidden) review(values);
  else submit(current, values);
});
// Confirm appears where Review was, so the second click of a double click must not count.
next.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
fields.addEventListener("change", showFieldsThatApply);
back.addEventListener("click", edit);
byId("command-cancel").addEventListener("click", () => dialog.close());
dialog.addEventListener("close", () => dialog.open || fields.querySelector("[type=password]")?.remove());
