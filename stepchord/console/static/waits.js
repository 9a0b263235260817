// Why a job is not moving.

import { h } from "./dom.js";
import { guardRefusal } from "./guards.js";
import { card, table } from "./parts.js";
import { readOnly } from "./server.js";
import { duration, sentence, shown } from "./words.js";

export function waitsCard(job) {
  const waits = job.waits.filter((wait) => !hasOwnCard(wait, job));
  if (!waits.length) return null;
  const interrupted = ["held", "suspended"].includes(job.state);
  const tone = waits.some((wait) => wait.cause)
    ? "fault"
    : interrupted && !reasonHasCard(job) && "attention";
  return card({ title: "Waiting for", tone }, h("ul.waits", waits.map(line)));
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

function line({ text, cause, seconds_left: left, values }) {
  const rows = Object.entries(values).map(([name, value]) => [name, name, h("code", shown(value))]);
  return h(
    "li",
    cause && h("p.fault", cause),
    h("p", sentence(text)),
    left !== null &&
      h("p.countdown", left > 0 ? `Times out in ${duration(Math.ceil(left))}` : "Time is up"),
    rows.length > 0 && table(null, rows),
  );
}

export function heldCard({ attempt, step, action, status, reason, skippable }, job, controls) {
  const skip = () =>
    controls.confirm(
      "skip",
      { attempt },
      {
        title: `Skip ${action}?`,
        text: `Job ${job.job_id} goes on as if this action had been done.`,
        confirm: "Skip action",
      },
    );
  const retry = () => controls.use("retry", { attempt });
  const button = (kind, text, verb, onclick) => {
    const disabled = !job.allowed.includes(verb);
    return h(kind, { onclick, disabled, title: disabled && guardRefusal(job) }, text);
  };
  return card(
    { title: `! ${action} ${status.replace("_", " ")}`, tone: "attention", key: attempt },
    h("p", reason ? sentence(reason) : `In step ${step}`),
    !readOnly &&
      h(
        "div.buttons",
        button(
          "button.act.primary",
          job.held.length > 1 ? "Retry all held" : "Retry",
          "retry",
          retry,
        ),
        skippable && button("button.act", "Skip", "skip", skip),
      ),
  );
}
