// One view is shown at a time. The address names it, so that Back and bookmarks work.

import { byId, html } from "./dom.js";

const addressOf = (view, values) => `#${new URLSearchParams({ view, ...values })}`;

export const goTo = (view, values) => (location.hash = addressOf(view, values));

/**
 * A view has an `id` and a `title`, and may say by `applies(site, farm)` which farms have it.
 *
 * It is built when first opened: `create(root, openTurbine)` gives `show(site, farm)`, for each second that
 * it is open, and may give `enter(values)` for the values in the address. The first view is the default.
 */
export function createNavigation(views, openTurbine) {
  const tabs = new Map(views.map((view) => [view, html("a", { href: addressOf(view.id) }, view.title)]));
  const rootOf = ({ id }) => byId(id) ?? byId("views").appendChild(html("div", { id, class: "view" }));
  const built = new Map();
  let site, farm, entered;

  function refresh() {
    const address = new URLSearchParams(location.hash.slice(1));
    for (const [view, tab] of tabs) tab.hidden = view.applies?.(site, farm) === false;
    const current =
      views.find((view) => view.id === address.get("view") && !tabs.get(view).hidden) ?? views[0];
    for (const [view, tab] of tabs) {
      tab.ariaCurrent = view === current ? "page" : null;
      rootOf(view).hidden = view !== current;
    }
    if (!built.has(current)) built.set(current, current.create(rootOf(current), openTurbine));
    if (entered !== location.hash) built.get(current).enter?.(Object.fromEntries(address), site);
    entered = location.hash;
    built.get(current).show(site, farm);
  }

  addEventListener("hashchange", () => farm && refresh());
  return function showView(newSite, newFarm) {
    if (!farm) byId("tabs").append(...tabs.values());
    [site, farm] = [newSite, newFarm];
    refresh();
  };
}
