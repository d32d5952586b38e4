// The farm from above, north up, drawn in pixels so that marks and labels keep their size at any scale.

import { isManual, LEVEL_TONES, urgency } from "../condition.js";
import { byId, show, svg } from "../dom.js";
import { kw, number } from "../format.js";
import { shownYaw, wakeShape, wakeStrength } from "./wake-shape.js";

const FURNITURE_PX = 84; // The strip on the left for the wind arrow and the scale.
const LABEL_CHARACTERS = 12;
const LETTER_PX = 9;
const MOST_NAMES = 50;

// Each condition has its own shape and sign as well as its colour.
const SHAPES = {
  FL1: "M0-10 10 0 0 10-10 0Z",
  FL2: "M0-12 11 7H-11Z",
  FL3: "M-4-10H4L10-4V4L4 10H-4L-10 4V-4Z",
  square: "M-8-8H8V8H-8Z",
};

function flagOf(turbine) {
  const level = turbine.fault_level;
  if (level !== "OK") return [LEVEL_TONES[level], SHAPES[level], level.slice(2)];
  if (!turbine.online) return ["warning", SHAPES.square, "?"];
  return isManual(turbine) ? ["manual", SHAPES.square, "M"] : null;
}

/** The median distance to a nearest neighbour. */
function spacingOf({ turbines, rotor_diameter_m }) {
  const nearest = turbines.map((a) =>
    Math.min(...turbines.map((b) => (a === b ? Infinity : Math.hypot(a.x - b.x, a.y - b.y)))),
  );
  return Math.min(nearest.sort((a, b) => a - b)[nearest.length >> 1], 20 * rotor_diameter_m);
}

/** Fit the layout, with half a spacing around it, into the picture. */
function project(site, width, height) {
  const spacing = spacingOf(site);
  const [[west, east], [south, north]] = ["x", "y"].map((axis) => {
    const values = site.turbines.map((turbine) => turbine[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const room = [width - FURNITURE_PX - 30, height - 40].map((pixels) => Math.max(pixels, 1));
  const scale = Math.min(room[0] / (east - west + spacing), room[1] / (north - south + spacing / 2));
  const place = ({ x, y }) =>
    `translate(${(width + FURNITURE_PX) / 2 + (x - (west + east) / 2) * scale} ${height / 2 - 8 - (y - (south + north) / 2) * scale})`;
  return { scale, place, spacingPx: spacing * scale };
}

function createMark(place, radius, open) {
  const dial = svg("circle", {
    class: "dial",
    r: radius / 2,
    "stroke-width": radius,
    pathLength: 1,
    transform: "rotate(-90)",
  });
  const [title, flag] = [
    svg("title"),
    svg("g", { transform: radius < 10 ? "" : `translate(${radius} ${-radius})` }),
  ];
  const name = svg("text", { class: "name", y: Math.max(radius, 8), dy: "1.1em" });
  const power = svg("text", { class: "power", y: radius, dy: "2.4em" });
  const rotor = svg("path", { class: "rotor", d: `M${-1.6 * radius} 0H${1.6 * radius}` });
  const disc = svg(
    "g",
    { class: "turbine", transform: place, click: open },
    title,
    svg("circle", { class: "face", r: radius }),
    dial,
    rotor,
  );
  const label = svg("g", { class: "label", transform: place }, flag, name, power);

  function update(turbine, share, wind) {
    const letters = [...turbine.name];
    const [tone, shape, sign] = flagOf(turbine) ?? [];
    disc.classList.toggle("offline", !turbine.online);
    disc.classList.toggle("yawed", Boolean(wind && turbine.yaw_deg));
    rotor.setAttribute("transform", `rotate(${(wind?.direction_deg ?? 0) - shownYaw(turbine)})`);
    dial.setAttribute("stroke-dasharray", `${share} 2`);
    show(
      title,
      `${turbine.name}: ${turbine.online ? kw(turbine.power_kw) : "link down"}, ${turbine.fault_level}\n${turbine.reason}`,
    );
    show(
      name,
      letters.length > LABEL_CHARACTERS
        ? `${letters.slice(0, LABEL_CHARACTERS - 1).join("")}…`
        : turbine.name,
    );
    show(power, kw(turbine.power_kw));
    show(
      flag,
      tone && svg("g", { class: `flag ${tone}` }, svg("path", { d: shape }), svg("text", { y: 4 }, sign)),
    );
  }
  return { disc, label, update };
}

/** On a crowded map only abnormal turbines are named, the most urgent first, and no name covers another. */
function turbinesToName(site, farm, scale) {
  const abnormal = [...farm.turbines.keys()].filter((at) => urgency(farm.turbines[at]));
  abnormal.sort((a, b) => urgency(farm.turbines[b]) - urgency(farm.turbines[a]));
  const halfWidth = ({ name }) => (LETTER_PX * Math.min(name.length, LABEL_CHARACTERS)) / 2;
  const covers = (a, b) =>
    Math.abs(a.x - b.x) * scale < halfWidth(a) + halfWidth(b) &&
    Math.abs(a.y - b.y) * scale < 1.5 * LETTER_PX;
  const named = [];
  for (const at of abnormal.slice(0, MOST_NAMES)) {
    if (!named.some((other) => covers(site.turbines[at], site.turbines[other]))) named.push(at);
  }
  return named;
}

function scaleBar(scale, height) {
  const most = (FURNITURE_PX - 12) / scale;
  const decade = 10 ** Math.floor(Math.log10(most));
  const metres = decade * [5, 2, 1].find((step) => step * decade <= most);
  const half = (metres * scale) / 2;
  return svg(
    "g",
    { transform: `translate(52 ${height - 14})` },
    svg("path", { d: `M${-half} -4V0H${half}V-4` }),
    svg("text", { y: -8 }, metres < 1000 ? `${metres} m` : `${metres / 1000} km`),
  );
}

function windRose(wind) {
  const ring = svg("path", { d: "M0-24a24 24 0 0 0 0 48a24 24 0 0 0 0-48v-5" });
  const arrow =
    wind &&
    svg("path", {
      class: "arrow",
      d: "M-2-18h4V4h6L0 19-8 4h6Z",
      transform: `rotate(${wind.direction_deg})`,
    });
  const speed = wind && svg("text", { y: 42 }, `${number(wind.speed_ms, 1)} m/s`);
  return [ring, arrow, svg("text", { y: -33 }, "N"), speed];
}

export function createMap(openTurbine) {
  const map = byId("map");
  let shown, drawing;

  function lay(site) {
    const { width, height } = map.getBoundingClientRect();
    const { scale, place, spacingPx } = project(site, width, height);
    const radius = Math.min(Math.max(spacingPx * 0.26, 3), 20);
    const marks = site.turbines.map((at) => createMark(place(at), radius, () => openTurbine(at.name)));
    const wakes = site.turbines.map(() => svg("path", { class: "wake" }));
    const rose = svg("g", { id: "wind-rose", transform: "translate(52 50)" });
    const stops = [0.3, 0].map((opacity, offset) => svg("stop", { offset, "stop-opacity": opacity }));
    map.classList.toggle("tight", spacingPx < 80);
    map.classList.toggle("crowded", spacingPx < 42);
    map.replaceChildren(
      svg("linearGradient", { id: "wake-fade" }, ...stops),
      ...wakes,
      svg("g", { class: "furniture" }, rose, scaleBar(scale, height)),
      ...marks.map((mark) => mark.disc),
      ...marks.map((mark) => mark.label),
    );
    drawing = { site, scale, place, marks, wakes, rose };
  }

  function showMap(site, farm) {
    shown = [site, farm];
    if (drawing?.site !== site) lay(site);
    const { scale, place, marks, wakes, rose } = drawing;
    show(rose, ...windRose(farm.wind));
    byId("yaw-key").hidden = !farm.turbines.some((turbine) => turbine.yaw_deg);
    const named = turbinesToName(site, farm, scale);
    farm.turbines.forEach((turbine, at) => {
      marks[at].label.classList.toggle("named", named.includes(at));
      marks[at].update(turbine, Math.max(turbine.power_kw ?? 0, 0) / turbine.rated_kw, farm.wind);
      wakes[at].setAttribute("d", wakeShape(turbine, farm.guard.wake_decay, scale));
      wakes[at].setAttribute("opacity", farm.wind ? wakeStrength(turbine) : 0);
      wakes[at].setAttribute(
        "transform",
        `${place(site.turbines[at])} rotate(${(farm.wind?.direction_deg ?? 0) + 90})`,
      );
    });
  }

  new ResizeObserver(() => {
    drawing = null;
    if (shown && byId("map-frame").clientWidth) showMap(...shown);
  }).observe(byId("map-frame"));
  return showMap;
}
