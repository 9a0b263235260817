// The dialogs that add to a recipe. Each asks only what a new element cannot be without.

import { ask, tell } from "../console/dialogs.js";
import { own } from "../console/directions.js";
import { h } from "../console/dom.js";
import { focusChart, focusField } from "./focus.js";
import { HOOKS, leadingTo, LISTS, listOf, placesOf, valueAt } from "./recipe.js";
import { change, session } from "./session.js";
import { choiceOf, nameOf, nounOf, textOf } from "./words.js";

const named = (at) => own(nameOf(session.state.data, at));
const where = (at) => `${at[0] === "transitions" ? "on" : "after"} ${named(at)}`;

export function addStep(at) {
  const body = line("Name", "name", { autofocus: true, placeholder: "such as Fill" });
  dialog(`Add a step ${where(at)}`, body, ({ name }) => ({ op: "add_step", at, name }));
}

export function addBranch(at, type) {
  const body = [
    line("Name of the branch", "name", { autofocus: true }),
    line("First step of one leg", "one"),
    line("First step of the other leg", "other"),
    h("p.faint", "A name that you leave empty is made up for you."),
  ];
  const title = `Branch ${type === "selection" ? "as a choice" : "in parallel"} ${where(at)}`;
  const edit = ({ name, one, other }) => ({
    op: "add_branch",
    at,
    type,
    name,
    steps: [one, other],
  });
  dialog(title, body, edit);
}

export function addLeg(at) {
  const body = line("First step of the leg", "name", { autofocus: true });
  const title = `Add a leg ${at[0] === "steps" ? "beside" : "to"} ${named(at)}`;
  dialog(title, body, ({ name }) => ({ op: "add_leg", at, name }));
}

/** `op` is "add_transition" or "loop_back". */
export function addWay(at, op) {
  const { data } = session.state;
  const item = valueAt(data, at);
  const source = item.source ?? item.name;
  const [itself, ...earlier] = leadingTo(data, source);
  const all = placesOf(data).map((place) => place.item.name);
  const targets = (op === "loop_back" ? [...earlier, itself] : all).map(textOf);
  const body = [
    choice(op === "loop_back" ? "Back to" : "To", "target", targets, { autofocus: true }),
    line("Condition", "condition", { dir: "ltr", placeholder: "such as level < 40" }),
  ];
  const title = op === "loop_back" ? "Loop back" : "Add a transition";
  dialog(`${title} from ${own(textOf(source))}`, body, (values) => ({ op, at, ...values }));
}

export function addAction(list, step) {
  const { interaction } = session.schema.definitions.action.properties;
  const body = [
    line("Name", "name", { autofocus: true, required: true, list: "action-names" }),
    choice("What it does", "interaction", interaction.enum),
  ];
  const edit = (values) => {
    if (values.interaction === interaction.default) delete values.interaction;
    return { op: "insert", path: [list], value: { step, ...values } };
  };
  const title = `Add an action to ${own(step ?? list)}`;
  dialog(title, body, edit, { then: () => focusField({ after: "interaction", typed: true }) });
}

/** Add an item to the list at `path`. */
export function addTo(path) {
  const key = path.at(-1);
  if (HOOKS.includes(key)) return addAction(key);
  if (key === "branches" && path.length > 1) return addLeg(path.slice(0, -1));
  const needed = { required: true, autofocus: true };
  const offered = { ...needed, list: "action-names" };
  const [name, condition] = [line("Name", "name", needed), line("Condition", "condition", needed)];
  const bodies = {
    never: [line("One action", "one", offered), line("The other action", "other", offered)],
    guards: [name, condition],
    assert: condition,
  };
  const edit = (values) => {
    return { op: "insert", path, value: key === "never" ? Object.values(values) : values };
  };
  const index = listOf(valueAt(session.state.data, path)).length;
  const follow = LISTS.includes(key);
  const then = () => focusField(follow ? { after: "name" } : { path: [...path, index] });
  dialog(`Add ${key === "assert" ? "an" : "a"} ${nounOf(key)}`, bodies[key] ?? name, edit, {
    follow,
    then,
  });
}

export function rename(at) {
  const body = [nameLine(at), h("p.faint", "Every reference in this file follows.")];
  const edit = ({ name }) => ({ op: "rename", at, name });
  dialog(`Rename ${named(at)}`, body, edit, { confirm: "Rename", follow: false });
}

export function renameAlone(at) {
  const body = [nameLine(at), h("p.faint", "No reference follows.")];
  const edit = ({ name }) => ({ op: "set", path: [...at, "name"], value: name });
  dialog(`Rename this ${named(at)} only`, body, edit, { confirm: "Rename", follow: false });
}

export function line(label, name, attributes) {
  const plain = { name, dir: "auto", autocomplete: "off", autocapitalize: "off" };
  return h("label", label, h("input", { ...plain, spellcheck: "false", ...attributes }));
}

function nameLine(at) {
  const value = textOf(valueAt(session.state.data, at)?.name);
  const onfocus = ({ target }) => target.select();
  return line("New name", "name", { autofocus: true, required: true, value, onfocus });
}

function choice(label, name, values, attributes) {
  const options = values.map((value) => h("option", { value }, choiceOf(name, value)));
  return h("label", label, h("select", { name, ...attributes }, options));
}

/** `editOf` makes the edit from what was typed, by the inputs' names. */
function dialog(title, body, editOf, { confirm = "Add", follow = true, then = focusChart } = {}) {
  async function submit(elements) {
    const inputs = [...elements].filter((input) => input.name);
    const typed = (input) => (input.matches("select") ? input.value : input.value.trim());
    const values = Object.fromEntries(inputs.map((input) => [input.name, typed(input)]));
    tell((await change(editOf(values), { follow })).join("\n"), "attention");
    inputs[0].closest("dialog").close();
    then();
  }
  ask({ title, body, confirm, submit });
  // Enter submits from a list of choices too, as it does from a line of text.
  document.querySelector("dialog:last-of-type").onkeydown = (event) => {
    if (event.key !== "Enter" || !event.target.matches("select")) return;
    event.preventDefault();
    event.target.form.querySelector("button.primary").click();
  };
}
