// The list of jobs, with live progress.

import * as api from "./api.js";
import { el, refresh, show } from "./dom.js";
import { count, duration, label, moment } from "./format.js";
import { poll } from "./http.js";
import {
  badge,
  button,
  elapsed,
  isActive,
  jobTitle,
  segments,
  stageProgress,
  stateOf,
} from "./widgets.js";

const FILTERS = {
  "": "All",
  "accepted,running": "Active",
  successful: "Finished",
  failed: "Failed",
  dismissed: "Cancelled",
};
const COLUMNS = ["Job", "Status", "Progress", "Buildings", "Submitted", "Time"];
const titles = new Map();

export async function jobsPage(root, signal) {
  document.title = "Jobs · Ridgepole";
  let pages = [api.firstPage("")];
  let next = null;
  const rows = el("tbody");
  const empty = el("div.empty", { hidden: true });
  const newer = button("Newer", () => turn(pages.slice(0, -1)));
  const older = button("Older", () => turn([...pages, next]));
  const pager = el("div.actions", { hidden: true }, newer, older);
  const filters = segments("Status", FILTERS, "", (status) => turn([api.firstPage(status)]));

  function turn(trail) {
    pages = trail;
    newer.disabled = older.disabled = true;
    load().catch(console.warn); // the next poll tries again
  }

  async function load() {
    const page = pages.at(-1);
    const found = await api.jobs(page, signal);
    // The list leaves out the inputs, which name a job and never change.
    const unnamed = found.jobs.filter(({ jobID }) => !titles.has(jobID));
    for (const job of await Promise.all(unnamed.map(({ jobID }) => api.job(jobID, signal)))) {
      titles.set(job.jobID, jobTitle(job));
    }
    if (page !== pages.at(-1)) return;
    next = found.next;
    newer.disabled = pages.length === 1;
    older.disabled = !next;
    pager.hidden = newer.disabled && older.disabled;
    refresh(rows, found.jobs.map(row));
    empty.hidden = found.jobs.length > 0;
    refresh(empty, page === api.firstPage("") ? welcome() : el("p", {}, "No job has this status."));
  }

  show(
    root,
    el(
      "div.heading",
      {},
      el("h1", {}, "Jobs"),
      filters,
      el("a.button.primary", { href: "#/new" }, "New job"),
    ),
    el(
      "section.card.list",
      {},
      el(
        "table",
        {},
        el(
          "thead",
          {},
          el(
            "tr",
            {},
            COLUMNS.map((name) => el("th", {}, name)),
          ),
        ),
        rows,
      ),
      empty,
    ),
    pager,
  );
  await poll(signal, load);
}

const welcome = () => [
  el("h2", {}, "No jobs yet"),
  el("p", {}, "Give Ridgepole a LiDAR survey, and it models every building in it."),
  el("a.button.primary", { href: "#/new" }, "Model a survey"),
];

function row(job) {
  const href = `#/jobs/${encodeURIComponent(job.jobID)}`;
  const counts = Object.entries(job.counts ?? {}).filter(([, number]) => number > 0);
  const outcome =
    stateOf(job) === "successful"
      ? counts.map(([name, number]) => `${count(number)} ${name}`).join(" · ")
      : job.status === "dismissed"
        ? ""
        : job.message;
  return el(
    "tr",
    {},
    el(
      "td",
      {},
      el("a", { href }, titles.get(job.jobID)),
      el("small", {}, `${label(job.processID)} · ${job.jobID.slice(0, 8)}`),
    ),
    el("td", {}, badge(job)),
    el(
      "td.outcome",
      {},
      isActive(job) ? stageProgress(job) : el("span", { title: outcome }, outcome),
    ),
    el("td", {}, count(job.buildings?.done || null)),
    el("td", {}, moment(job.created)),
    el("td", {}, duration(elapsed(job))),
  );
}
