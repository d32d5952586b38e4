// The fields of a command's form. A field's `value()` throws if what was typed cannot be used.

import { html } from "./dom.js";
import { duration } from "./format.js";
import { parseNumber } from "./numbers.js";
import { iso, momentsOf, zoneName } from "./times.js";

function field(name, label, input, read, ...extras) {
  input.id = `field-${name}`;
  function value() {
    try {
      return read();
    } catch (error) {
      throw new Error(`${label}: ${error.message}.`);
    }
  }
  const element = html(
    "fieldset",
    { class: "field" },
    html("label", { for: input.id }, label),
    input,
    ...extras,
  );
  return { name, value, element };
}

/** The field is shown and read only while `applies` likes the form's choices. */
export const onlyIf = (applies, built) => ({ ...built, applies });

/** With `orNone`, a check box of that label gives null: an empty box never lifts a limit by accident. */
export function numberField(name, label, { orNone, value, ...range } = {}) {
  // A browser's own number box drops a comma in silence: 15,5 becomes 155.
  const input = html("input", { required: true, autocomplete: "off", maxlength: 20, value });
  const none = html("input", { type: "checkbox", change: () => (input.disabled = none.checked) });
  const read = () => (none.checked ? null : parseNumber(input.value, range));
  return field(name, label, input, read, orNone && html("label", {}, none, ` ${orNone}`));
}

export function textField(name, label, attributes) {
  const input = html("input", { autocomplete: "off", ...attributes });
  return field(name, label, input, () => input.value.trim() || undefined);
}

export const reasonField = (required = false) =>
  textField("reason", required ? "Reason" : "Reason (optional)", {
    required,
    maxlength: 500,
    pattern: ".*\\S.*",
  });

/** `options` are [value, label] pairs. */
export function choiceField(name, label, options, chosen) {
  const items = options.map(([value, text]) => html("option", { selected: value === chosen }, text));
  const select = html("select", {}, ...items);
  const choice = () => options[select.selectedIndex][0];
  return { ...field(name, label, select, choice), choice };
}

export const durations = (...hours) => hours.map((count) => [3600 * count, duration(3600 * count)]);

/** A time that comes twice, as summer time ends, is taken so that a limit lasts longer. */
export function timeField(name, label, { isEnd = false } = {}) {
  const input = html("input", { type: "datetime-local", required: true, max: "2199-12-31T00:00" });
  return field(name, `${label} (${zoneName()})`, input, () => {
    const moments = momentsOf(input.value);
    if (!moments.length) throw new Error("the clocks skip this time, as summer time begins");
    return iso(moments.at(isEnd ? -1 : 0));
  });
}

export function fileField(name, label, accept, mostBytes) {
  const input = html("input", { type: "file", accept, required: true });
  return field(name, label, input, () => {
    if (input.files[0].size > mostBytes) throw new Error(`it is larger than ${mostBytes / 1024} kB`);
    return input.files[0];
  });
}
