// Whether data are arriving and being taken in: the scheduler, sources, models, releases and the run log.

import { get, url } from "../api.js";
import { duration, moment, periodName, shortDay } from "../days.js";
import { h } from "../dom.js";
import { capital, count, NONE, number } from "../format.js";
import { empty, facts, quoted, section, title } from "../parts/blocks.js";
import { periodSpan, seriesLink } from "../parts/common.js";
import { heldReleases } from "../parts/held.js";
import { badge, named, table } from "../parts/table.js";

const RECENT = 10;
const TONES = { ok: "good", failing: "bad", "not configured": "warn" };
const SCHEDULER = {
  running: ["Running", null],
  silent: [
    "Silent",
    "The scheduler has missed its heartbeats, so nothing is polled or advanced. Look at its log, and restart it.",
  ],
  absent: [
    "Not running",
    "No scheduler is running, so nothing is polled or advanced by itself. Start `daycast worker`, " +
      "or serve without `--no-scheduler`.",
  ],
};

const when = (instant) => (instant ? moment(instant) : NONE);

export default async function sources(context) {
  const { status, asOf } = context;
  const { models } = status;
  const [releases, runs] = await Promise.all([
    get(url("releases", { order: "desc", limit: RECENT, to: asOf })),
    get(url("runs", { order: "desc", limit: RECENT })),
  ]);
  const working = models.filter((model) => !model.waiting_for.length);
  const overdue = [...context.series.values()].filter((own) => own.overdue);
  const [scheduler, advice] = SCHEDULER[status.scheduler.state];
  return [
    title(
      "Sources and health",
      asOf
        ? "Releases and overdue series are as they stood on the day chosen. All else is as it is now."
        : "Whether data are arriving, and whether the models have taken them in.",
    ),
    facts(
      ["Scheduler", scheduler],
      ["Sources working", `${status.sources.filter((own) => own.state === "ok").length} of ${status.sources.length}`],
      [
        "Models up to date",
        `${working.filter(fresh).length} of ${working.length}`,
        working.length < models.length && `${models.length - working.length} more waiting for data`,
      ],
      ["Series overdue", `${overdue.length} of ${context.series.size}`],
    ),
    advice && h("p.advice", quoted(advice)),
    status.held.length > 0 && heldReleases(context),
    section(
      { heading: "Sources" },
      status.sources.length
        ? sourceTable(context, status.sources)
        : empty("No source is polled. Data arrive by import or through the API."),
    ),
    h(
      "div.columns.even",
      section({ heading: "Models" }, status.models.length ? modelTable(models) : empty("No model is declared.")),
      section(
        { heading: "Overdue series" },
        overdue.length ? overdueTable(context, overdue) : empty("No series is later than usual."),
      ),
      section(
        { heading: "Latest releases" },
        releases.items.length ? releaseTable(context, releases.items) : empty("Nothing has been released."),
      ),
      section(
        { heading: "Latest runs" },
        runs.items.length ? runTable(runs.items, models) : empty("Nothing has run yet."),
      ),
    ),
  ];
}

const fresh = (model) => model.days_behind != null && model.days_behind <= 1 && !model.pending && !model.last_error;

function sourceTable(context, rows) {
  const troubles = (row) => [
    row.error,
    ...row.failing.map((own) => `${own.feed}: ${own.error}`).filter((text) => !row.error?.includes(text)),
    ...row.overdue.map(
      (own) => `${context.titleOf(own.series)} was announced for ${shortDay(own.day)} and has not come.`,
    ),
  ];
  const notes = (row) =>
    troubles(row)
      .filter(Boolean)
      .map((text) => h("small.detail.trouble", quoted(text)));
  return table(
    "Sources",
    [
      {
        head: "Source",
        cell: (row) => [
          named(
            row.id,
            row.kind !== row.id && row.kind,
            row.series.length > 0 && count(row.series.length, "series", "series"),
          ),
          notes(row),
        ],
      },
      { head: "Last success", figure: true, wide: true, cell: (row) => when(row.last_success_at) },
      { head: "Next poll", figure: true, wide: true, cell: (row) => when(row.next_poll_at) },
      {
        head: "State",
        figure: true,
        cell: (row) => badge(row.state === "ok" ? "Working" : capital(row.state), TONES[row.state]),
      },
    ],
    rows,
  );
}

const inShort = (ids) => (ids.length > 3 ? count(ids.length, "series", "series") : ids.join(", "));

function modelTable(rows) {
  const state = (row) => {
    if (row.waiting_for.length) return badge("Waiting for data");
    if (row.last_error) return badge("Failed", "bad");
    if (!row.advanced_through) return badge(row.parameter_version ? "Not advanced" : "Not fitted");
    if (row.days_behind > 1) return badge(`${duration(row.days_behind)} behind`, "warn");
    return row.pending ? badge("Releases waiting", "warn") : badge("Up to date", "good");
  };
  return table(
    "Freshness of the models",
    [
      {
        head: "Model",
        cell: (row) => [
          named(row.title, row.id, row.advanced_through && `through ${shortDay(row.advanced_through)}`),
          row.waiting_for.length
            ? h("small.detail", `Lacks ${inShort(row.waiting_for)}`)
            : row.last_error && h("small.detail.trouble", quoted(row.last_error)),
        ],
      },
      { head: "State", figure: true, cell: state },
    ],
    rows,
    { first: RECENT },
  );
}

const overdueTable = (context, rows) =>
  table(
    "Overdue series",
    [
      { head: "Series", cell: (row) => named(seriesLink(context, row.id), periodName(row.next_period)) },
      { head: "Was due", figure: true, cell: (row) => shortDay(row.next_release) },
    ],
    rows,
    { first: 6 },
  );

function releaseTable(context, rows) {
  const notes = (row) =>
    [row.held ? `Held, and not used: ${row.flag}` : row.flag, row.retracted_at && `Retracted: ${row.retraction_reason}`]
      .filter(Boolean)
      .map((text) => h("small.detail.trouble", text));
  return table(
    "Latest releases",
    [
      { head: "Series", cell: (row) => [named(seriesLink(context, row.series), periodSpan(row)), notes(row)] },
      { head: "Values", figure: true, cell: (row) => number(row.size, 0) },
      {
        head: "Released",
        figure: true,
        cell: (row) => named(shortDay(row.released_on), row.day_kind === "assumed" && "assumed"),
      },
    ],
    rows,
  );
}

/** A fit that was asked of a model before its data came is no fault of the service. */
function outcome(run, models) {
  if (run.ok) return badge("Done", "good");
  const early = run.kind === "fit" && models.some((own) => own.id === run.subject && own.waiting_for.length);
  return early ? badge("Lacked data") : badge("Failed", "bad");
}

const runTable = (rows, models) =>
  table(
    "Latest runs",
    [
      {
        head: "Run",
        cell: (row) =>
          named(capital([...new Set([row.kind, row.subject])].join(" ")), moment(row.started_at), quoted(row.message)),
      },
      { head: "Outcome", figure: true, cell: (row) => outcome(row, models) },
    ],
    rows,
  );
