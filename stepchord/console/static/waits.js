// What a job is doing, and what it waits for.

import { own, say } from "./directions.js";
import { h } from "./dom.js";
import { gauge } from "./gauges.js";
import { guardRefusal } from "./guards.js";
import { card, mayEngineer } from "./parts.js";
import { readOnly } from "./server.js";
import { age, amount, duration, joined, needed, sentence } from "./words.js";

/** Each active step with its description and its waits, after the waits that are of no step. */
export function nowCard(job) {
  const waits = job.waits.filter((wait) => !hasOwnCard(wait, job));
  const steps = job.scopes.flatMap(({ id, label, steps }) =>
    steps.map((step) => {
      const its = waits.filter((wait) => wait.scope === id && wait.step === step.name);
      return { ...step, label, waits: its };
    }),
  );
  const listed = steps.filter((step) => step.kind === "step" || step.waits.length);
  const others = waits.filter((wait) => !steps.some((step) => step.waits.includes(wait)));
  if (!listed.length && !others.length) return null;
  const interrupted = ["held", "suspended"].includes(job.state);
  const tone = waits.some((wait) => wait.cause)
    ? "fault"
    : interrupted && !reasonHasCard(job) && "attention";
  const stay = ({ label, name, seconds, description, waits }) =>
    h(
      "div.stay",
      { "data-key": label + name },
      h(
        "div.spread",
        h("h2", h("bdi", label + name)),
        h("span.faint.elapsed", duration(Math.floor(seconds))),
      ),
      description && h("p.description", description),
      lines(waits, job),
    );
  return h(
    "section.card.now",
    { "data-tone": tone, "aria-label": "Now" },
    others.length > 0 && h("div.stay", lines(others, job)),
    listed.map(stay),
  );
}

function hasOwnCard({ awaited, scope, action, seconds_left }, job) {
  if (awaited === "answer") return seconds_left === null;
  if (awaited !== "resume") return false;
  if (action) return job.held.some((held) => held.scope === scope && held.action === action);
  return !scope && reasonHasCard(job);
}

function reasonHasCard({ guards, held, equipment_hold, interruption }) {
  const reasons = [...held, equipment_hold].map((each) => each?.reason);
  return guards.length > 0 || reasons.includes(interruption);
}

/** The ways out of one step share its timeout, so only the last says when that is. */
function lines(waits, job) {
  const ways = waits.filter((wait) => wait.condition);
  const line = (wait) => {
    const { cause, seconds_left: left, target } = wait;
    const timed = left !== null && !ways.slice(0, -1).includes(wait);
    const live = job.live_values.filter((each) => each.scope === wait.scope);
    const named = (name) => live.find((each) => each.name.toLowerCase() === name.toLowerCase());
    const gauged = wait.gauges.map((each) => each.name);
    const value = ([name, value]) => valueLine(named(name) ?? { name, value, age_seconds: null });
    return h(
      "div.wait",
      cause && h("p.fault", cause),
      h(
        "p.needed",
        { title: wait.text },
        needed(wait),
        wait.condition && ways.length > 1 && h("span.faint", say` → ${target || "the end"}`),
      ),
      wait.gauges.map((each) => gauge(each, named(each.name))),
      h(
        "ul.values",
        Object.entries(wait.values)
          .filter(([name]) => !gauged.includes(name))
          .map(value),
        timed &&
          h("li.countdown", left > 0 ? `Times out in ${duration(Math.ceil(left))}` : "Time is up"),
      ),
    );
  };
  return waits.map(line);
}

function valueLine({ name, value, unit, fault, ...reading }) {
  const remark = joined(fault && sentence(fault), !fault && age(reading));
  return h(
    "li",
    `${own(name)} `,
    h(value === null ? "b.fault" : "b", amount(value, unit)),
    remark && ` (${remark})`,
  );
}

export function heldCard({ attempt, step, action, status, reason, skippable }, job, controls) {
  const skip = () =>
    controls.confirm(
      "skip",
      { attempt },
      {
        title: say`Skip ${action}?`,
        text: say`Job ${job.job_id} goes on as if this action had been done.`,
        confirm: "Skip action",
      },
    );
  const retry = () => controls.use("retry", { attempt });
  const button = (kind, text, verb, onclick) => {
    const disabled = !job.allowed.includes(verb);
    return h(kind, { onclick, disabled, title: disabled && guardRefusal(job) }, text);
  };
  return card(
    { title: say`! ${action} ${status.replace("_", " ")}`, tone: "attention", key: attempt },
    h("p", reason ? sentence(reason) : say`In step ${step}`),
    !readOnly &&
      h(
        "div.buttons",
        button(
          "button.act.primary",
          job.held.length > 1 ? "Retry all held" : "Retry",
          "retry",
          retry,
        ),
        skippable && mayEngineer && button("button.act", "Skip", "skip", skip),
      ),
  );
}
