// The dialog that leaves a waiting step as if its transition were true.

import { ask } from "./dialogs.js";
import { say } from "./directions.js";
import { h } from "./dom.js";

export function askToAdvance(job, controls) {
  const moves = job.advanceable.flatMap((each) => each.ways.map((way) => ({ ...each, ...way })));
  const words = ({ step, to, condition }) => say`${step} → ${to || "its end"} (${condition})`;
  const options = moves.map((move, index) => new Option(words(move), index));
  // Where there is a choice, none is made for the operator.
  if (moves.length > 1) options.unshift(new Option("Choose", ""));
  const reason = h("input", {
    name: "reason",
    required: true,
    maxlength: 1000,
    autofocus: true,
    dir: "auto",
  });
  const when = job.state === "running" ? "at once" : "at Resume";
  ask({
    title: say`Advance job ${job.job_id} on ${job.station}?`,
    body: [
      h("label", "Transition", h("select", { name: "move", required: true }, options)),
      h("label", "Reason", reason),
      h("p", `The step gives up what it waits for, and is left ${when}.`),
    ],
    confirm: "Advance step",
    danger: true,
    submit: (form) => {
      const { step, visit, to } = moves[form.move.value];
      return controls.send("advance", { step, visit, to, reason: reason.value });
    },
  });
}
