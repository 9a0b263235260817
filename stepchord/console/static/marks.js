// What is painted on the chart of a job that runs: where it is, where it has been, and what is on.

import { get } from "./server.js";
import { ENDINGS } from "./timeline.js";

export class LiveMarks {
  #passed = new Map();
  #newest = "";
  #visits = "[]";

  /** Ask for the steps that were left since the last time, if the job has moved at all. */
  async load(job) {
    const visits = JSON.stringify(job.scopes.flatMap(({ steps }) => steps.map((s) => s.visit)));
    if (visits === this.#visits) return;
    const left = await get("passed", { run: job.run_id, after: this.#newest });
    for (const each of left.toReversed()) {
      this.#passed.delete(each.step);
      this.#passed.set(each.step, each);
    }
    [this.#visits, this.#newest] = [visits, left[0]?.visit ?? this.#newest];
  }

  /** `scopes` are the running charts that `sheet` shows. If there is none, it shows the latest. */
  on(sheet, job, scopes) {
    const nameOf = (step) => step.slice(sheet.label.length);
    const past = [...this.#passed.values()].filter(
      ({ step, sub_recipe }) =>
        Boolean(sub_recipe) === Boolean(sheet.label) &&
        step.startsWith(sheet.label) &&
        sheet.all_steps.includes(nameOf(step)),
    );
    const ids = scopes.length ? scopes.map((scope) => scope.id) : [past.at(-1)?.sub_recipe];
    const ours = past.filter((each) => !sheet.label || ids.includes(each.sub_recipe));
    const states = new Map(ours.map((each) => [nameOf(each.step), ENDINGS[each.ending]]));
    const here = (each) => scopes.some((scope) => scope.id === each.scope);
    for (const step of scopes.flatMap((scope) => scope.steps)) {
      states.set(step.name, step.phase === "entered" ? "next" : "active");
    }
    for (const held of job.held.filter(here)) states.set(nameOf(held.step), "held");
    const waits = job.waits.filter(here);
    const indexOf = (wait) =>
      sheet.actions.findIndex(([step, name]) => step === wait.step && name === wait.action);
    return {
      live: true,
      states,
      transitions: waits.map((wait) => wait.transition),
      actions: waits.map(indexOf),
      outputs: new Map(scopes.flatMap((scope) => scope.action_states)),
      running: job.scopes.map((scope) => scope.label),
    };
  }
}
