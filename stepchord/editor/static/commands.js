// Everything that a key or a button of the frame can do, in one table.

import { ask, tell } from "../console/dialogs.js";
import { h } from "../console/dom.js";
import { addAction, addBranch, addLeg, addStep, addWay, line, rename } from "./adding.js";
import { commit, hasRefusals, isTyping } from "./controls.js";
import { focusChart, focusField } from "./focus.js";
import { nextProblem } from "./problems.js";
import {
  endsOf,
  itemsOf,
  listOf,
  LISTS,
  ON_CHART,
  placeNamed,
  sameName,
  valueAt,
} from "./recipe.js";
import { change, select, session, settled, update } from "./session.js";

const IS_MAC = /Mac|iP/.test(navigator.platform);
const OTHER_KEYS = [
  ["↑ ↓", "Select the element before or after"],
  ["← →", "Select in the leg beside"],
  ["Enter", "Go to the form, or take what was typed"],
  ["Esc", "Take back what was typed, or go to the chart"],
  ["Ctrl+Space", "Complete a name in an expression"],
  ["F8", "The next problem, also from a field"],
  ["+ − 0", "Zoom in, zoom out, or fit the chart"],
  ["Space", "In Play: play or pause"],
  ["← →", "In Play: one line back or on"],
];

/** A command with `on` works on the path that this gives, and is off while it gives none. */
export const COMMANDS = {
  s: { label: "Step after", on: flow, act: addStep },
  p: { label: "Parallel", on: flow, act: (at) => addBranch(at, "simultaneous") },
  c: { label: "Choice", on: flow, act: (at) => addBranch(at, "selection") },
  g: { label: "Leg", on: inBranch, act: addLeg },
  l: { label: "Loop back", on: flow, act: (at) => addWay(at, "loop_back") },
  t: { label: "Transition", on: flow, act: (at) => addWay(at, "add_transition") },
  a: { label: "Action", on: step, act: (at) => addAction("actions", itemAt(at).name) },
  r: { label: "Rename", on: () => session.selected[0] !== "transitions" && element(), act: rename },
  delete: { label: "Delete", key: "Del", on: element, act: deleteAt },
  "ctrl+z": { label: "Undo", on: () => session.state.canUndo, act: () => travel("undo") },
  "ctrl+y": { label: "Redo", on: () => session.state.canRedo, act: () => travel("redo") },
  "ctrl+s": { label: "Save", act: save },
  1: { label: "Element", act: () => select(lastOnChart) },
  2: { label: "Recipe", act: () => select([]) },
  3: { label: "Play", act: () => update({ view: "play" }) },
  4: { label: "Text", act: () => update({ view: "text" }) },
  n: { label: "Next problem", on: () => session.review.faults.length, act: () => nextProblem() },
  f: { label: "Find", act: find },
  "?": { label: "Keys", act: showKeys },
};
const SYNONYMS = { backspace: "delete", f2: "r", f8: "n", "ctrl+shift+z": "ctrl+y", "/": "f" };

let lastOnChart = ["steps", 0];

/** Whether the selection is a part of the chart's flow, and not of the recipe around it. */
export function isOnChart() {
  const is = [...ON_CHART, "implied"].includes(session.selected[0]);
  if (is) lastOnChart = session.selected;
  return is;
}

/** A command waits for the edits before it, since they may move what it works on. */
export async function run(name) {
  commit(document.activeElement);
  if (session.pending) await settled();
  const { on = () => true, act } = COMMANDS[name];
  const at = on();
  if (at) act(at);
}

export function commandButton(name, { selector = "button", icon, ...attributes } = {}) {
  const { label, on = () => true } = COMMANDS[name];
  const own = { "aria-disabled": String(!on()), "aria-label": label, onclick: () => run(name) };
  return h(selector, { ...own, ...attributes }, icon, h("span", label), h("kbd", keyOf(name)));
}

/** Make an edit that needs no dialog, and tell what there is to say about it. */
export async function perform(what, options) {
  try {
    tell((await change(what, options)).join("\n"), "attention");
  } catch (error) {
    tell(error.message);
  }
  if (document.activeElement === document.body) focusChart();
}

export function onKey(event) {
  if (event.defaultPrevented || event.altKey || document.querySelector("dialog[open]")) return;
  const { target } = event;
  const held = event.ctrlKey || event.metaKey ? `ctrl+${event.shiftKey ? "shift+" : ""}` : "";
  // On a keyboard for another script, a letter is known by its place.
  const key = /^[ -~]+$/.test(event.key) ? event.key : event.code.replace("Key", "");
  const name = SYNONYMS[held + key.toLowerCase()] ?? held + key.toLowerCase();
  const takesKeys = target.matches("input:not([type=range], [type=checkbox]), textarea, select");
  if (name === "escape") return (tell(""), focusChart());
  if (name === "enter" && target.matches(".sheet, body")) {
    event.preventDefault();
    return focusField();
  }
  if (!Object.hasOwn(COMMANDS, name) || (takesKeys && !held && !/^F\d/.test(key))) return;
  // While there is new text in a field, Undo and Redo are the browser's, for that text.
  if (isTyping(target) && held && name !== "ctrl+s") return;
  event.preventDefault();
  run(name);
}

function keyOf(name) {
  const key = COMMANDS[name].key ?? name.toUpperCase();
  return key.replace("CTRL+", IS_MAC ? "⌘" : "Ctrl+");
}

function itemAt(path) {
  return valueAt(session.state.data, path);
}

/** While a case is played the selection is not shown, so no command works on it. */
function element() {
  return session.view !== "play" && LISTS.includes(session.selected[0]) && session.selected;
}

/** The selected step, transition or branch. For an action it is the step that has it. */
function flow() {
  const { selected, state, view } = session;
  if (view === "play") return false;
  if (selected[0] === "implied") return selected[1] === "steps" && endsOf(selected)[0];
  if (selected[0] === "actions") return placeNamed(state.data, itemAt(selected)?.step);
  return ON_CHART.includes(selected[0]) && itemAt(selected) && selected;
}

function step() {
  return flow()?.[0] === "steps" && flow();
}

function inBranch() {
  const hasStep = ({ item }) =>
    listOf(item.branches)
      .flat()
      .some((name) => sameName(name, itemAt(step()).name));
  if (step()) return itemsOf(session.state.data, "branches").some(hasStep) && step();
  return flow()?.[0] === "branches" && flow();
}

function deleteAt(at) {
  return perform({ op: "delete", at }, { follow: true });
}

function travel(direction) {
  return perform(direction, { follow: true });
}

function save() {
  if (!hasRefusals()) return perform("save");
  tell("Not saved: a field has text that was refused. Correct it, or press Esc in it.");
}

function find() {
  const { data } = session.state;
  const names = LISTS.flatMap((list) => itemsOf(data, list)).filter(({ item }) => item.name);
  const offered = [...new Set(names.map(({ item }) => String(item.name)))];
  const body = [
    line("Name, or a part of it", "name", { autofocus: true, required: true, list: "found" }),
    h(
      "datalist",
      { id: "found" },
      offered.map((value) => h("option", { value })),
    ),
  ];
  function submit({ name: input }) {
    const text = input.value.trim().toLowerCase();
    const found =
      names.find(({ item }) => sameName(item.name, text)) ??
      names.find(({ item }) => String(item.name).toLowerCase().includes(text));
    if (!found) throw new Error("Nothing in the recipe has such a name.");
    input.closest("dialog").close();
    select(found.path);
    focusChart();
  }
  ask({ title: "Find", body, confirm: "Find", submit });
}

function showKeys() {
  const own = Object.entries(COMMANDS).map(([name, { label }]) => [keyOf(name), label]);
  const row = ([key, words]) => h("li", h("kbd", key), words);
  const close = h("form", { method: "dialog" }, h("button.primary", "Close"));
  const body = [h("h2", "Keys"), h("ul.keys", own.map(row)), h("ul", OTHER_KEYS.map(row)), close];
  const dialog = h("dialog.help", { "aria-label": "Keys", onclose: () => dialog.remove() }, body);
  document.body.append(dialog);
  dialog.showModal();
}
