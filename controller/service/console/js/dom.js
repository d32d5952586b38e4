// Elements are built and filled as nodes and text, never from markup, so users' text stays text.

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.filter(Boolean));
  return element;
}

/** Replace an element's content only if it differs, so that a selection or the focus survives a refresh. */
export function show(element, ...children) {
  const fresh = element.cloneNode();
  fresh.append(...children.filter(Boolean));
  if (!fresh.isEqualNode(element)) element.replaceChildren(...fresh.childNodes);
}

/** Make `wanted` the children of `list`, moving as few as it can and keeping the focus. */
export function arrange(list, wanted) {
  const [kept, focused] = [new Set(wanted), document.activeElement];
  for (const element of [...list.children]) if (!kept.has(element)) element.remove();
  let next = list.firstElementChild;
  for (const element of wanted) {
    if (element === next) next = next.nextElementSibling;
    else list.insertBefore(element, next);
  }
  if (focused !== document.activeElement && list.contains(focused)) focused.focus();
}

/** Make `list` hold one element for each item, keeping those whose key it has already. */
export function showList(list, items, keyOf, build) {
  const old = new Map([...list.children].map((element) => [element.key, element]));
  const elementOf = (item) => old.get(keyOf(item)) ?? Object.assign(build(item), { key: keyOf(item) });
  arrange(list, items.map(elementOf));
}

/** `tone` is notice, warning, critical or manual. */
export const tag = (tone, text) => html("span", { class: `tag ${tone}` }, text);

export const quiet = (text) => html("span", { class: "quiet" }, text);

/** `name` tells buttons with the same label apart, for those who hear the page. */
export const button = (label, click, name) =>
  html("button", { type: "button", click, "aria-label": name }, label);
