// Uploading a schedule, and removing limits from one.

import { withQuery } from "../api.js";
import { choiceField, fileField, reasonField } from "../fields.js";
import { BINDINGS, kw, SOURCES, whose } from "../format.js";
import { dateAndTime } from "../times.js";
import { command } from "./command.js";

const MOST_BYTES = 256 * 1024;
const FROM_FILE = [undefined, "Find it in the file"];
const DECIMALS = [FROM_FILE, ["point", "Point: 15.5"], ["comma", "Comma: 15,5"]];
const DATE_ORDERS = [FROM_FILE, ["day-first", "Day first: 25/10"], ["month-first", "Month first: 10/25"]];

const sourceField = (sources) =>
  choiceField(
    "source",
    "Schedule of",
    sources.map((source) => [source, BINDINGS[source]]),
    "market",
  );

export const uploadSchedule = () =>
  command({
    title: "Upload a schedule",
    help: "A CSV or Excel file with the columns start and power_kw. An empty power means no limit.",
    fields: [
      fileField("file", "File", ".csv,.txt,.tsv,.xlsx", MOST_BYTES),
      sourceField(SOURCES),
      choiceField("decimal", "Decimal mark", DECIMALS),
      choiceField("date_order", "Order in dates", DATE_ORDERS),
      reasonField(),
    ],
    summarise: ({ file, source }) =>
      `Put ${file.name} into the ${whose(source)} schedule. It replaces the limits at the times that it covers.`,
    async request({ file, ...query }) {
      const bytes = await file.arrayBuffer().catch(() => {
        throw new Error("The file has changed or moved. Go back and choose it again.");
      });
      return ["PUT", withQuery("schedule.csv", query), bytes];
    },
  });

export const removeSchedule = (sources) =>
  command({
    title: "Remove a schedule",
    fields: [sourceField(sources), reasonField()],
    summarise: ({ source }) => `Remove all limits in the ${whose(source)} schedule. Power may rise.`,
    request: (query) => ["DELETE", "schedule", query],
  });

export const removePeriod = ({ source, start, end, power_kw }) =>
  command({
    title: "Remove a limit from the schedule",
    fields: [reasonField()],
    summarise: () =>
      `Remove the ${whose(source)} limit of ${kw(power_kw)} from ${dateAndTime(start)} until ${dateAndTime(end)}.`,
    request: ({ reason }) => ["DELETE", "schedule", { source, start, end, reason }],
  });
