// A job as it runs: its chart, what it waits for, and its controls.

import { Controls } from "./controls.js";
import { h, patch } from "./dom.js";
import { equipmentHoldCard, guardCard, outputsCard } from "./guards.js";
import { card, halt, problems, recordLinks } from "./parts.js";
import { poll } from "./polling.js";
import { promptCard } from "./prompts.js";
import { Recipes } from "./recipes.js";
import { get, readOnly, Refusal } from "./server.js";
import { marksAt } from "./timeline.js";
import { variablesCard } from "./variables.js";
import { heldCard, waitsCard } from "./waits.js";
import { badge, duration, joined, keyParameter, link, moment, sentence } from "./words.js";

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
  const [heading, bar, needs, values] = ["div.heading", "div.controls", "div", "div"].map((each) =>
    h(each),
  );
  const frame = h("div.job", heading, bar, h("div.side", needs, values), recipes.pane.element);

  async function load() {
    const latest = await get("job", { run });
    await recipes.load(latest);
    if (!latest.ended) return latest;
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
      h("h1.clip", { title: job.job_id }, job.job_id),
      badge(job),
      h("b.clip", keyParameter(job.key_parameter)),
      h("span.about.clip.faint", joined(job.work_master, elapsed)),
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
      waitsCard(job),
      !job.ended &&
        problems(job.health.problems.filter((text) => !job.waits.some((w) => w.cause === text))),
    );
    patch(
      values,
      controls.commissioningCard(job),
      outputsCard(job.outputs),
      scopes.map((scope) => variablesCard(scope, job, controls)),
      !scopes.length && h("p.faint", "This sub-recipe is not running."),
      versions(job),
    );
    recipes.show({
      ...(job.ended ? marksAt(past, Infinity, sheet.label) : liveMarks(job, scopes, sheet)),
      breakpoints: job.breakpoints,
      choosing: controls.choosing && job.allowed.includes("breakpoints"),
      still: controls.choosing && job.state === "running",
    });
  }

  const refresh = poll({ signal, everyMs: 300, load, show, refused });
}

function liveMarks(job, scopes, sheet) {
  const states = new Map();
  const here = (each) => scopes.some((scope) => scope.id === each.scope);
  for (const step of scopes.flatMap((scope) => scope.steps)) {
    states.set(step.name, step.phase === "entered" ? "next" : "active");
  }
  for (const held of job.held.filter(here)) states.set(held.step.slice(sheet.label.length), "held");
  const waits = job.waits.filter(here);
  const indexOf = (wait) =>
    sheet.actions.findIndex(([step, name]) => step === wait.step && name === wait.action);
  return {
    live: true,
    states,
    transitions: waits.map((wait) => wait.transition),
    actions: waits.map(indexOf),
    running: job.scopes.map((scope) => scope.label),
  };
}

function versions({ version, work_masters }) {
  const line = ([name, hash]) => h("p", `${name} `, h("code", hash));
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
        h("span.clip", `Now running: ${job.successor.job_id}`),
      ),
  );
}
