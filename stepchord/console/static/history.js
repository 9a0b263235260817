// Past jobs: of one station, or searched for over all. The search is in the page's address.

import { h, patch } from "./dom.js";
import { card, table, warnings } from "./parts.js";
import { poll } from "./polling.js";
import { get } from "./server.js";
import { badge, duration, joined, keyParameter, link, moment, sentence } from "./words.js";

const PAGE = 50;
const PATIENCE_MS = 12000;

export function historyView({ main, query, signal, setTrail, refused }) {
  const results = h("div");
  main.append(h("div.page.narrow", h("h1", "History"), results));
  setTrail(["History", link("history", {})]);
  const show = (found) => patch(results, historyCard("history", query, found));
  poll({ signal, everyMs: 5000, load: () => search(query, ""), show, refused });
}

/** The days are those of the operator's own time zone, and `until` is the last that counts. */
export function search(query, station) {
  const midnight = (name, daysLater) => {
    const day = new Date(`${query.get(name)}T00:00`);
    day.setDate(day.getDate() + daysLater);
    return day.toJSON() ?? "";
  };
  const [find, before] = ["find", "before"].map((name) => query.get(name) ?? "");
  const [since, until] = [midnight("since", 0), midnight("until", 1)];
  return get("search", { station, find, since, until, before }, PATIENCE_MS);
}

export function historyCard(view, query, { jobs, warnings: said }) {
  const changed = (more) => link(view, { ...Object.fromEntries(query), before: "", ...more });
  const row = (job) => [
    job.run_id,
    [
      h("a", { href: link("replay", { run: job.run_id }) }, job.job_id),
      view === "history" && h("p.faint", job.station),
    ],
    badge(job),
    joined(job.work_master, keyParameter(job.key_parameter)),
    [
      joined(moment(job.ended), job.started && job.ended && duration((job.ended - job.started) / 1000)),
      h("p.faint", sentence(job.reason)),
    ],
  ];
  const turn = (text, before) => h("a.button", { href: changed({ before }) }, text);
  return card(
    { title: "Finished jobs" },
    searchForm(query, changed),
    warnings(said),
    table(["Job", "Outcome", "Recipe", "Ended"], jobs.map(row), "None is on record."),
    h(
      "div.buttons",
      query.get("before") && turn("Newest", ""),
      jobs.length >= PAGE && turn("Older", jobs.at(-1).cursor),
    ),
  );
}

function searchForm(query, changed) {
  const field = (label, name, type) =>
    h("label", label, h("input", { name, type, value: query.get(name), dir: "auto" }));
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = changed(Object.fromEntries(new FormData(event.target)));
  };
  return h(
    "form.search",
    { role: "search", onsubmit },
    field("Job, lot or Work Master", "find", "search"),
    field("From", "since", "date"),
    field("To", "until", "date"),
    h("button.primary", "Find"),
  );
}
