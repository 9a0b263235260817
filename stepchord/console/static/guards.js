// What keeps a job from being resumed, and what it has on meanwhile.

import { own, say, separated } from "./directions.js";
import { h } from "./dom.js";
import { card, table } from "./parts.js";
import { sentence, shown } from "./words.js";

const OUTPUTS = {
  on: ["● On", "on"],
  stopping: ["◐ Going off", "on"],
  paused: ["‖ Paused", "attention"],
  off: ["○ Off until Resume"],
};

export function guardCard({ name, message }) {
  return card(
    { title: say`! Guard ${name} is tripped`, tone: "attention" },
    h("p", separated(message)),
    h("p.faint", "The job cannot be resumed or advanced until the guard is clear."),
  );
}

/** Why a control that would move the job is disabled, or nothing if no guard is the cause. */
export function guardRefusal({ guards }) {
  return guards.map(({ name, message }) => say`Guard ${name} is tripped: ${message}`).join(" ");
}

export function equipmentHoldCard(hold) {
  if (!hold) return null;
  return card(
    { title: "! Held by the equipment", tone: "attention" },
    h("p", sentence(hold.reason)),
    hold.outputs_off && h("p", "It has switched its outputs off. Resume switches them on again."),
  );
}

export function outputsCard({ outputs, resources }) {
  if (!outputs.length && !resources.length) return null;
  const row = ({ name, parameters, state }, index) => {
    const [text, tone] = OUTPUTS[state];
    const values = Object.entries(parameters).map(([key, value]) => say`${key} ${shown(value)}`);
    return [
      `${index} ${name}`,
      [name, values.map((each) => h("code.faint", each))],
      h("span.badge", { "data-tone": tone }, text),
    ];
  };
  return card(
    { title: "Outputs" },
    table(null, outputs.map(row), "None is on."),
    resources.length > 0 && h("p", `Has ${resources.map(own).join(", ")}`),
  );
}
