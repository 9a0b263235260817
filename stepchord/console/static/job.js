// A job as it runs: its chart, what it waits for, and its controls.

import { Controls } from "./controls.js";
import { say } from "./directions.js";
import { h, patch } from "./dom.js";
import { equipmentHoldCard, guardCard, outputsCard } from "./guards.js";
import { LiveMarks } from "./marks.js";
import { card, halt, problems, recordLinks } from "./parts.js";
import { poll } from "./polling.js";
import { promptCard } from "./prompts.js";
import { Recipes } from "./recipes.js";
import { get, readOnly, Refusal } from "./server.js";
import { marksAt } from "./timeline.js";
import { Trends } from "./trends.js";
import { variablesCard } from "./variables.js";
import { heldCard, nowCard } from "./waits.js";
import { badge, batchOf, duration, joined, link, moment, sentence } from "./words.js";

const MOST_TRENDS = 2;

export function jobView({ main, query, signal, setTrail, refused }) {
  const run = query.get("run") ?? "";
  let job = null;
  let past = null;
  const redraw = () => show(job);
  const controls = new Controls(run, { redraw, refresh: () => refresh() });
  const recipes = new Recipes(run, {
    onStep: (name) => controls.toggleBreakpoint(name),
    onTab: redraw,
  });
  const [marks, trends] = [new LiveMarks(), new Trends()];
  const parts = ["heading", "controls", "needs", "trends", "details"];
  const [heading, bar, needs, plots, values] = parts.map((name) => h(`div.${name}`));
  const frame = h(
    "div.job",
    heading,
    bar,
    h("div.process", needs, plots),
    h("div.recipe", recipes.pane.element, values),
  );

  async function load() {
    const latest = await get("job", { run });
    await recipes.load(latest);
    if (!latest.ended) return marks.load(latest).then(() => latest);
    past ??= await get("timeline", { run }, 30000);
    // A job from the archive may be of a station that Redis no longer knows.
    const { running } = await get("station", { station: latest.station }).catch((error) => {
      if (error instanceof Refusal) return { running: [] };
      throw error;
    });
    return { ...latest, successor: running.find((each) => each.run_id !== run) };
  }

  function show(latest) {
    job = latest;
    if (!frame.isConnected) main.append(frame);
    setTrail(
      [job.station, link("station", { name: job.station })],
      [job.job_id, link("job", { run })],
    );
    const { sheet } = recipes;
    const scopes = job.scopes.filter(
      (s) => s.label === sheet.label && s.work_master === sheet.work_master,
    );
    const elapsed = job.started && duration(((job.ended ?? job.at) - job.started) / 1000);
    patch(
      heading,
      badge(job),
      h("h1.clip", { title: job.work_master }, job.product || job.work_master),
      h("b.batch.clip", { title: batchOf(job) }, batchOf(job)),
      h("span.about.clip.faint", { title: job.job_id }, joined(say`Job ${job.job_id}`, elapsed)),
      h("a.button", { href: link("replay", { run }) }, "Timeline"),
    );
    patch(bar, !readOnly && controls.bar(job, recipes.ownSteps));
    patch(
      needs,
      job.guards.map(guardCard),
      equipmentHoldCard(job.equipment_hold),
      job.prompts.map((prompt) => promptCard(prompt, controls)),
      job.held.map((held) => heldCard(held, job, controls)),
      halt(job.station, job.halted, refresh),
      job.ended && endCard(job),
      nowCard(job),
      !job.ended &&
        problems(job.health.problems.filter((text) => !job.waits.some((w) => w.cause === text))),
    );
    patch(plots, trends.of(job, MOST_TRENDS));
    patch(
      values,
      controls.commissioningCard(job),
      outputsCard(job),
      scopes.map((scope) => variablesCard(scope, job, controls)),
      !scopes.length && h("p.faint", "This sub-recipe is not running."),
      versions(job),
    );
    recipes.show({
      ...(job.ended ? marksAt(past, Infinity, sheet.label) : marks.on(sheet, job, scopes)),
      breakpoints: job.breakpoints,
      choosing: controls.choosing && job.allowed.includes("breakpoints"),
      still: controls.choosing && job.state === "running",
    });
  }

  const refresh = poll({ signal, everyMs: 300, load, show, refused });
}

function versions({ version, work_masters }) {
  const line = ([name, hash]) => h("p", name, " ", h("code", hash));
  const lines = [["Formula", version], ...Object.entries(work_masters)].map(line);
  return h("details.faint", h("summary", `Version ${version.slice(0, 8)}`), lines);
}

function endCard(job) {
  const well = ["completed", "stopped"].includes(job.outcome);
  return card(
    { title: `Ended ${moment(job.ended)}`, tone: !well && "fault" },
    h("p", sentence(job.reason)),
    recordLinks(job.run_id),
    job.successor &&
      h(
        "a.button",
        { href: link("job", { run: job.successor.run_id }) },
        h("span.clip", say`Now running: ${job.successor.job_id}`),
      ),
  );
}
