// What the page calls the keys and elements of a recipe. Their explanations are the schema's.

import { own } from "../console/directions.js";
import { endsOf, HOOKS, valueAt } from "./recipe.js";

const LABELS = {
  $schema: "Schema",
  assert: "Assertions",
  initial: "The chart starts here",
  cloudevent_type: "Command",
  stop_type: "Stop command",
  pause_type: "Pause command",
  resume_type: "Resume command",
  every_seconds: "Repeat every (s)",
  max_age_seconds: "Maximum age (s)",
  min: "Minimum",
  max: "Maximum",
  key: "Identifies the job",
  never: "Never on together",
  conditions: "Named conditions",
  work_master: "Work Master",
  fresh: "Only a fresh event",
  follow: "Follow its parameters",
  source: "From",
  target: "To",
};
const NOUNS = {
  steps: "step",
  transitions: "transition",
  implied: "transition",
  branches: "branch",
  parameters: "parameter",
  signals: "signal",
  guards: "guard",
  assert: "assertion",
  fields: "field",
  never: "pair",
};
const CHOICES = {
  interaction: {
    push_command: "Send a command",
    pull_event: "Wait for an event",
    assign: "Set variables",
    flag: "Hold a variable true",
    call: "Run a Python handler",
    prompt: "Ask an operator",
    recipe: "Run a sub-recipe",
    material: "Record a material",
    acquire: "Acquire shared equipment",
  },
  qualifier: {
    N: "N: while the step is active",
    P: "P: once, at entry",
    P1: "P1: once, at entry",
    P0: "P0: once, at exit",
    S: "S: on until it is reset",
    R: "R: reset",
    L: "L: for a time",
    D: "D: after a delay",
    SD: "SD: after a delay, until reset",
    DS: "DS: after a delay in the step, until reset",
    SL: "SL: for a time, or until reset",
  },
};

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const nounOf = (list) => NOUNS[list] ?? "action";
export const choiceOf = (key, value) => valueAt(CHOICES, [key, value]) ?? value;

/** A value as it stands in a field. */
export function textOf(value) {
  return typeof value === "string" ? value : value == null ? "" : JSON.stringify(value);
}

/** `owner` is the object that has the key. */
export function labelOf(key, owner) {
  if (key === "cloudevent_type" && owner?.interaction === "pull_event") return "Event";
  if (key === "parameters" && owner?.interaction === "assign") return "Variables to set";
  if (key === "branches" && !owner?.steps) return "Legs";
  return LABELS[key] ?? capital(key.replace(/_seconds$/, " (s)").replaceAll("_", " "));
}

/** An element's own name, or for a transition its two ends. */
export function nameOf(data, path) {
  const item = valueAt(data, path);
  const arrow = (...ends) => ends.map((end) => own(textOf(end))).join(" → ");
  if (path[0] === "implied") return arrow(...endsOf(path).map((end) => valueAt(data, end)?.name));
  if (path[0] === "transitions") return arrow(item?.source, item?.target);
  return textOf(item?.name) || "(no name)";
}

/** A few words that tell an element from the others in a list. */
export function gistOf(list, item) {
  const words = (...parts) => parts.map(textOf).filter(Boolean).join(" ");
  if (list === "transitions") return textOf(item.condition ?? "always");
  if (list === "guards") return textOf(item.condition);
  if (list === "parameters" && item.computed) return words("=", item.computed);
  if (list === "actions" || HOOKS.includes(list)) {
    if (item.qualifier === "R") return "reset";
    const subject = item.cloudevent_type ?? item.handler ?? item.work_master ?? item.resource;
    return textOf(subject ?? choiceOf("interaction", item.interaction ?? "push_command"));
  }
  return words(item.default ?? (item.unit ? "" : item.type), item.unit);
}
