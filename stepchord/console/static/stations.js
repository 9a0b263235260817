// Every station at a glance.

import { h, patch } from "./dom.js";
import { roles } from "./parts.js";
import { poll } from "./polling.js";
import { get } from "./server.js";
import { badge, joined, keyParameter, link, sentence } from "./words.js";

const NEEDS = {
  halted: "✕ Halted",
  damaged: "✕ Damaged",
  held: "! Held",
  suspended: "‖ Paused",
  prompt: "? Answer",
};
const filter = { text: "", troubled: false };

export function stationsView({ main, signal }) {
  let stations = null;
  const search = h("input", {
    type: "search",
    value: filter.text,
    placeholder: "Find a station or job",
    "aria-label": "Find a station or job",
    oninput: () => change({ text: search.value }),
  });
  const choices = h("div.buttons");
  const past = h("a.button", { href: link("history", {}) }, "Find a batch");
  const tiles = h("div.tiles");
  main.append(h("div.page", h("div.filters", h("h1", "Stations"), choices, search, past), tiles));

  function change(wanted) {
    Object.assign(filter, wanted);
    if (stations) show({ stations });
  }

  function show(overview) {
    stations = overview.stations.toSorted((a, b) =>
      a.name.localeCompare(b.name, [], { numeric: true }),
    );
    const troubled = stations.filter(toneOf);
    const worst = troubled.some((each) => toneOf(each) === "fault") ? "fault" : "attention";
    const choice = (text, only, count, tone) =>
      h(
        "button.choice",
        {
          "aria-pressed": String(filter.troubled === only),
          onclick: () => change({ troubled: only }),
        },
        text,
        h("span.badge", { "data-tone": tone }, count),
      );
    patch(
      choices,
      choice("All", false, stations.length),
      choice("Need attention", true, troubled.length, troubled.length > 0 && worst),
    );
    const listed = (filter.troubled ? troubled : stations).filter(matches);
    const none = stations.length
      ? "No station matches."
      : "No station yet. One appears when it is configured.";
    patch(tiles, listed.length ? listed.map(tile) : h("p.faint", none));
    document.title = `${troubled.length ? `(${troubled.length}) ` : ""}Stepchord`;
  }

  poll({ signal, everyMs: 1000, load: () => get("overview"), show });
}

function toneOf(station) {
  const damaged = station.needs.some((need) => need.kind === "damaged");
  if (station.halted || damaged || station.problems.length) return "fault";
  return station.needs.length ? "attention" : null;
}

function matches(station) {
  const names = [station.name, ...[...station.running, ...station.queued].map((job) => job.job_id)];
  return names.some((name) => name.toLowerCase().includes(filter.text.trim().toLowerCase()));
}

function tile(station) {
  const [need] = station.needs;
  const jobs = [...station.running, ...station.residents];
  const job = jobs.find((each) => each.run_id === need?.run_id) ?? station.running[0];
  const tone = toneOf(station);
  const notices = Object.values(station.notice_counts).reduce((sum, count) => sum + count, 0);
  const counts = joined(
    station.running_count > 1 && `${station.running_count} running`,
    station.queued_count && `${station.queued_count} queued`,
    notices && `${notices} ${notices === 1 ? "notice" : "notices"}`,
  );
  const damage = need?.kind === "damaged" && `Job ${need.job_id}: ${need.text}`;
  const trouble = station.halted || damage || station.problems[0] || need?.text;
  const idle = station.queued_count ? "No job is running" : "Idle";
  const text = sentence(trouble ?? job?.waits_for?.text ?? "");
  return h(
    "section.card.tile",
    { "data-key": station.name, "data-tone": tone, "aria-label": station.name },
    h(
      "div.spread",
      h("h2.clip", h("a", { href: link("station", { name: station.name }) }, station.name)),
      h("span.faint.counts", counts),
      tone && h("span.badge", { "data-tone": tone }, NEEDS[need?.kind] ?? "✕ Fault"),
    ),
    job ? jobLine(job) : h("p.idle.faint", station.running_count ? "\u00a0" : idle),
    h(trouble ? "p.clip.trouble" : "p.clip.faint", { title: text }, text || "\u00a0"),
    roles(station.health),
  );
}

function jobLine(job) {
  return h(
    "a.job-link",
    { href: link("job", { run: job.run_id }), "data-key": job.run_id },
    badge(job),
    h(
      "span.clip",
      h("b", job.job_id),
      " ",
      joined(job.steps.join(", "), keyParameter(job.key_parameter)),
    ),
  );
}
