// Chooses the page by the address after "#". A page ends when its signal aborts.

import { el, show } from "./dom.js";
import { jobPage } from "./job.js";
import { jobsPage } from "./jobs.js";
import { submitPage } from "./submit.js";
import { problem } from "./widgets.js";

const main = document.querySelector("main");
let current = new AbortController();

async function route() {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  const [, page, id] = location.hash.split("/");
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = (link.hash === "#/new") === (page === "new") ? "page" : null;
  }
  const root = el("div.page");
  show(main, root);
  try {
    if (page === "new") await submitPage(root, signal);
    else if (page === "jobs" && id) await jobPage(root, signal, decodeURIComponent(id));
    else await jobsPage(root, signal);
  } catch (error) {
    if (!signal.aborted) show(root, problem(error.message), el("a", { href: "#/" }, "All jobs"));
  }
}

addEventListener("hashchange", route);
route();
