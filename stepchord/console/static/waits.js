// Why a job is not moving.

import { h } from "./dom.js";
import { card, table } from "./parts.js";
import { readOnly } from "./server.js";
import { duration, sentence, shown } from "./words.js";

export function waitsCard(job) {
  const waits = job.waits.filter((wait) => !hasOwnCard(wait, job));
  if (!waits.length) return null;
  const interrupted = ["held", "suspended"].includes(job.state);
  const tone = waits.some((wait) => wait.cause)
    ? "fault"
    : interrupted && !job.held.length && "attention";
  return card({ title: "Waiting for", tone }, h("ul.waits", waits.map(line)));
}

function hasOwnCard({ awaited, action, seconds_left }, job) {
  if (awaited === "answer") return seconds_left === null;
  return awaited === "resume" && (Boolean(action) || isHeldByOne(job));
}

function isHeldByOne(job) {
  return job.held.length === 1 && job.state === "held";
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

export function heldCard({ attempt, step, action, status }, job, controls) {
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
  return card(
    { title: `! ${action} ${status.replace("_", " ")}`, tone: "attention", key: attempt },
    h("p", isHeldByOne(job) ? sentence(job.interruption) : `In step ${step}`),
    !readOnly &&
      h(
        "div.buttons",
        h(
          "button.act.primary",
          { onclick: retry },
          job.held.length > 1 ? "Retry all held" : "Retry",
        ),
        h("button.act", { onclick: skip }, "Skip"),
      ),
  );
}
