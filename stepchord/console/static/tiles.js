// One station's tile: what it makes, how far that is, and what is needed of an operator.

import { say, separated } from "./directions.js";
import { h } from "./dom.js";
import { gauge } from "./gauges.js";
import { orderLink } from "./parts.js";
import { badge, batchOf, duration, joined, link, needed, sentence } from "./words.js";

const NEEDS = {
  halted: "✕ Halted",
  damaged: "✕ Damaged",
  held: "! Held",
  suspended: "‖ Paused",
  prompt: "? Answer",
};
/** How many of each thing a tile of each size lists. */
const ROOM = {
  large: { steps: 3, waits: 3, gauges: 2, trends: 2, others: 3 },
  medium: { steps: 1, waits: 1, gauges: 1, trends: 0, others: 0 },
  small: { steps: 1, waits: 1, gauges: 0, trends: 0, others: 0 },
};

export function toneOf(station) {
  const damaged = station.needs.some((need) => need.kind === "damaged");
  if (station.halted || damaged || station.problems.length) return "fault";
  return station.needs.length ? "attention" : null;
}

export function tile(station, at, size, trends) {
  const { name, featured, running, residents } = station;
  const [room, tone] = [ROOM[size], toneOf(station)];
  const line = [...running, ...residents].find((each) => each.run_id === featured?.run_id);
  const job = line && { ...line, ...featured, at };
  const others = [...running, ...station.queued].filter((each) => each !== line);
  const idle = station.queued_count || station.running_count ? "No job is running" : "Idle";
  return h(
    "section.card.tile",
    { "data-key": name, "data-tone": tone, "aria-label": name },
    h(
      "header",
      h("h2.clip", { title: name }, h("a", { href: link("station", { name }) }, name)),
      h("span.faint.counts.clip", counts(station)),
      orderLink(name),
    ),
    h(
      "div.body",
      job && heading(job),
      tone && alarm(station, tone),
      !job && h("a.idle.faint", { href: link("station", { name }) }, idle),
      job && doing(job, room, Boolean(tone)),
      job && room.trends > 0 && h("div.trends", trends.of(job, room.trends)),
    ),
    room.others > 0 && others.length > 0 && h("ul.others", others.slice(0, room.others).map(other)),
  );
}

function counts({ running_count, queued_count, notice_counts }) {
  const notices = Object.values(notice_counts).reduce((sum, count) => sum + count, 0);
  return joined(
    running_count > 1 && `${running_count} running`,
    queued_count && `${queued_count} queued`,
    notices && `${notices} ${notices === 1 ? "notice" : "notices"}`,
  );
}

function heading(job) {
  const elapsed = job.started && duration(Math.floor((job.at - job.started) / 1000));
  const [product, batch] = [job.product || job.work_master, batchOf(job)];
  return h(
    "a.job-link",
    { href: link("job", { run: job.run_id }), "data-key": job.run_id },
    h("div.spread", h("b.product.clip", product), badge(job)),
    h("p.batch", batch && h("b.clip", batch), h("span.faint.clip", joined(job.job_id, elapsed))),
  );
}

/** The gravest thing that is wrong at a station, and how many more there are. */
function alarm({ needs, problems, featured }, tone) {
  const [need] = needs;
  const grave = ["halted", "damaged"].includes(need?.kind);
  const [kind, text] =
    grave || !problems.length ? [need.kind, words(need, featured)] : ["", problems[0]];
  const more = needs.length + problems.length - 1;
  return h(
    "div.alarm",
    { "data-tone": tone },
    h("b", NEEDS[kind] ?? "✕ Fault", more > 0 && ` +${more}`),
    h("p", kind ? text : sentence(text)),
  );
}

function words({ kind, text, job_id }, featured) {
  if (kind === "damaged") return say`Job ${job_id}: ${sentence(text)}`;
  if (kind === "prompt") return separated(text);
  return (kind === "held" && featured.waits[0].needed) || sentence(text);
}

/** Beside an alarm, it leaves out the waits that the alarm has explained. */
function doing({ state, steps, waits, live_values, outputs_on, resources }, room, alarmed) {
  const step = ({ name, description }) =>
    h("p.step-line", h("b", name), description && [" ", h("span.description", description)]);
  const told = (wait) => alarmed && (state !== "running" || wait.awaited === "answer");
  const listed = waits.filter((wait) => !told(wait)).slice(0, room.waits);
  const gauges = listed
    .flatMap((wait) => wait.gauges)
    .toSorted((a, b) => a.met - b.met)
    .slice(0, room.gauges);
  const waiting = (wait) => [
    h("p.needed", needed(wait)),
    wait.gauges
      .filter((each) => gauges.includes(each))
      .map((each) => gauge(each, live(wait, each))),
  ];
  const live = ({ scope }, { name }) =>
    live_values.find((each) => each.scope === scope && each.name === name);
  const names = steps.map((each) => each.name);
  const chips = (label, all) =>
    all.length > 0 && [h("span.faint", label), all.map((each) => h("span.chip", each))];
  return [
    h(
      "div.doing",
      steps.length > room.steps ? step({ name: joined(...names) }) : steps.map(step),
      listed.map(waiting),
    ),
    room.gauges > 0 && h("p.chips", chips("On", outputs_on), chips("Has", resources)),
  ];
}

function other(job) {
  const about = joined(job.product || job.work_master, batchOf(job), job.job_id, ...job.steps);
  const href = link("job", { run: job.run_id });
  return h("li", { "data-key": job.run_id }, h("a", { href }, h("span.clip", about), badge(job)));
}
