// Times are shown and typed in the site's time zone, wherever the browser is, and always with that zone.

import { html } from "./dom.js";

const DAY_MS = 86_400_000;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

let zone, format;

/** Without a name, the browser's zone is used. So it is for a name that this browser does not know. */
export function setZone(name) {
  const two = "2-digit";
  const parts = { year: "numeric", month: two, day: two, hour: two, minute: two, second: two };
  const options = { ...parts, hourCycle: "h23", timeZoneName: "short" };
  try {
    format = new Intl.DateTimeFormat("en-GB", { ...options, timeZone: name ?? undefined });
  } catch {
    format = new Intl.DateTimeFormat("en-GB", options);
  }
  zone = format.resolvedOptions().timeZone;
}

setZone();

export const zoneName = () => zone;

/** `time` is whatever `new Date` takes. */
const partsOf = (time) =>
  Object.fromEntries(format.formatToParts(new Date(time)).map(({ type, value }) => [type, value]));

const dayOf = ({ day, month }) => `${Number(day)} ${MONTHS[month - 1]}`;

/** CET or CEST, for example. */
export const zoneAt = (time) => partsOf(time).timeZoneName;

export const day = (time) => dayOf(partsOf(time));

export function month(time) {
  const parts = partsOf(time);
  return `${MONTHS[parts.month - 1]} ${parts.year}`;
}

/** As a date-and-time input holds it: 2026-10-25T18:00:00. */
export function wallTime(time) {
  const { year, month, day, hour, minute, second } = partsOf(time);
  return `${year}-${month}-${day}T${hour}:${minute}:${second}`;
}

/** With the date unless it is today's, and the year unless it is this one. */
export function clock(time) {
  const [parts, now] = [partsOf(time), partsOf(Date.now())];
  const year = parts.year === now.year ? "" : ` ${parts.year}`;
  const date = year || dayOf(parts) !== dayOf(now) ? `${dayOf(parts)}${year} ` : "";
  return `${date}${parts.hour}:${parts.minute}:${parts.second} ${parts.timeZoneName}`;
}

export function dateAndTime(time) {
  const parts = partsOf(time);
  return `${dayOf(parts)} ${parts.year} ${parts.hour}:${parts.minute} ${parts.timeZoneName}`;
}

export const timeElement = (time) => html("time", { datetime: time }, clock(time));

export const iso = (ms) => new Date(ms).toISOString();

/** Each moment at which the site's clocks show `wall`: two as summer time ends, none as it begins. */
export function momentsOf(wall) {
  const asUtcMs = Date.parse(`${wall}Z`);
  if (Number.isNaN(asUtcMs)) return [];
  const offsetMs = (ms) => Date.parse(`${wallTime(ms)}Z`) - ms;
  const candidates = new Set([-DAY_MS, DAY_MS].map((shift) => asUtcMs - offsetMs(asUtcMs + shift)));
  return [...candidates].filter((ms) => ms + offsetMs(ms) === asUtcMs);
}

/** The moment of a wall time that bounds a search, where an hour too much does no harm. */
export function boundOf(wall, isEnd = false) {
  const found = momentsOf(wall);
  if (found.length) return found.at(isEnd ? -1 : 0);
  const hourLaterMs = Date.parse(`${wall}Z`) + DAY_MS / 24;
  return hourLaterMs ? (momentsOf(iso(hourLaterMs).slice(0, -1))[0] ?? null) : null;
}

/** Local midnight, `days` from today; or on the first of the month that is `months` from this one. */
export function midnight({ days = 0, months }) {
  const now = partsOf(Date.now());
  const [index, date] = months === undefined ? [0, Number(now.day) + days] : [months, 1];
  return boundOf(iso(Date.UTC(now.year, now.month - 1 + index, date)).slice(0, 16));
}
