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

/** Make `list` hold one element for each item, keeping those that it has already. */
export function showList(list, items, build) {
  const old = new Map([...list.children].map((element) => [element.shownItem, element]));
  const wanted = items.map((item) => {
    const shownItem = JSON.stringify(item);
    return old.get(shownItem) ?? Object.assign(build(item), { shownItem });
  });
  const kept = new Set(wanted);
  for (const element of [...list.children]) if (!kept.has(element)) element.remove();
  wanted.forEach(
    (element, at) => list.children[at] === element || list.insertBefore(element, list.children[at]),
  );
}

/** `tone` is notice, warning, critical or manual. */
export const tag = (tone, text) => html("span", { class: `tag ${tone}` }, text);
