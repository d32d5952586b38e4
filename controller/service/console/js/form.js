// The one dialog of every command: fill in, read back in words, confirm.

import { byId, html } from "./dom.js";

const dialog = byId("command");
const [fields, summary, refusal] = ["fields", "summary", "refusal"].map((part) => byId(`command-${part}`));
const [back, next] = ["back", "next"].map((part) => byId(`command-${part}`));

let current = null;

/**
 * Open the dialog.
 *
 * `fields` come from the builders below. `summarise(values)` is what the operator confirms; without it the
 * form is sent at once, by a button called `verb`. `submit(values)` throws to show a refusal.
 */
export function ask(form) {
  current = form;
  byId("command-title").textContent = form.title;
  fields.replaceChildren(...form.fields.map((field) => field.element));
  next.disabled = false;
  dialog.showModal();
  edit();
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
  summary.textContent = current.summarise(values) + (values.reason ? `\nReason: ${values.reason}` : "");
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
  const values = Object.fromEntries(current.fields.map((field) => [field.name, field.value()]));
  if (current.summarise && summary.hidden) review(values);
  else submit(current, values);
});
// Confirm appears where Review was, so the second click of a double click must not count.
next.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
back.addEventListener("click", edit);
byId("command-cancel").addEventListener("click", () => dialog.close());
dialog.addEventListener("close", () => dialog.open || fields.querySelector("[type=password]")?.remove());

function field(name, label, input, value, ...extras) {
  input.id = `field-${name}`;
  return {
    name,
    value,
    element: html("div", { class: "field" }, html("label", { for: input.id }, label), input, ...extras),
  };
}

/** With `orNone`, a check box of that label gives null: an empty box never lifts a limit by accident. */
export function numberField(name, label, { orNone, ...attributes }) {
  const input = html("input", { type: "number", step: "any", min: 0, required: true, ...attributes });
  const none = html("input", { type: "checkbox", change: () => (input.disabled = none.checked) });
  const value = () => (none.checked ? null : input.valueAsNumber);
  return field(name, label, input, value, orNone && html("label", {}, none, ` ${orNone}`));
}

export function textField(name, label, attributes) {
  const input = html("input", { autocomplete: "off", ...attributes });
  return field(name, label, input, () => input.value.trim() || undefined);
}

/** `options` are [value, label] pairs. */
export function choiceField(name, label, options, chosen) {
  const items = options.map(([value, text]) => html("option", { selected: value === chosen }, text));
  const select = html("select", {}, ...items);
  return field(name, label, select, () => options[select.selectedIndex][0]);
}
