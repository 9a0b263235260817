// The inputs of a form. Each makes an edit when its author leaves it or presses Enter.
// What has been typed stays in its input until the server has taken it, whatever is redrawn.

import { tell } from "../console/dialogs.js";
import { h } from "../console/dom.js";
import { change, update } from "./session.js";
import { textOf } from "./words.js";

/** For the id of each input on the page, the function that makes its edit. */
const committers = new Map();
/**
 * For each input that differs from the recipe: "typing", "sent", the error that refused it, or
 * "waiting" for a value that has no name yet, and will be sent with that.
 */
const drafts = new Map();

/**
 * An input. `commit(text, input)` gives `{edit, typed, follow}`, or nothing if there is no edit.
 * `lines` makes one that grows with its text. Other options are attributes.
 */
export function textInput(id, value, commit, { lines, ...attributes } = {}) {
  const tag = lines || textOf(value).includes("\n") ? "textarea" : "input";
  const plain = { dir: "auto", autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  return h(tag, { ...plain, ...attributes, ...bound(id, textOf(value), commit) });
}

/** `options` are pairs of a value and its words. A value that is none of them is shown too. */
export function choiceInput(id, value, options, commit, attributes) {
  const text = textOf(value);
  const all = options.some(([each]) => each === text) ? options : [[text, text], ...options];
  const items = all.map(([each, words]) => h("option", { "data-key": each }, words));
  items.forEach((item, index) => (item.value = all[index][0]));
  return h("select", { ...attributes, ...bound(id, text, commit) }, items);
}

export function checkInput(id, checked, commit, attributes) {
  const toggled = (_, input) => commit(input.checked);
  return h("input", { type: "checkbox", ...attributes, ...bound(id, String(checked), toggled) });
}

/** Why the text in an input was not taken, if it was not. */
export function refusalOf(id) {
  return [...drafts].find(([input]) => input.dataset.input === id)?.[1].message;
}

export const isTyping = (input) => drafts.has(input);
export const hasDrafts = () => drafts.size > 0;
export const hasRefusals = () => [...drafts.values()].some((draft) => draft instanceof Error);

/** Make the inputs inside `panel` work. */
export function listen(panel) {
  panel.addEventListener("input", ({ target }) => {
    if (target.dataset.input) drafts.set(target, "typing");
  });
  for (const event of ["change", "focusout"]) {
    panel.addEventListener(event, ({ target }) => commit(target));
  }
  panel.addEventListener("keydown", (event) => {
    if (!event.target.dataset.input || event.isComposing) return;
    if (event.key === "Enter" && !event.shiftKey && !event.target.matches("select")) {
      event.preventDefault();
      commit(event.target);
    } else if (event.key === "Escape" && drafts.delete(event.target)) {
      event.stopPropagation();
      update({});
    }
  });
}

/** After a redraw, give each input the recipe's value, unless its author is not done with it. */
export function refresh(panel) {
  for (const [input, draft] of drafts) {
    if (input.isConnected && !(draft === "waiting" && input.dataset.value)) continue;
    // A tap may take an input away while it still has the focus.
    if (draft === "typing") commit(input);
    else if (draft instanceof Error) tellLost(input, draft);
    drafts.delete(input);
  }
  for (const input of panel.querySelectorAll("[data-input]")) {
    const { value = "" } = input.dataset;
    if (drafts.has(input)) continue;
    if (input.type === "checkbox") input.checked = value === "true";
    else if (input.value !== value) {
      input.value = value;
      // Tab had selected all of the old text, so that typing replaces it.
      if (input === document.activeElement) input.select?.();
    }
  }
}

export async function commit(input) {
  if (drafts.get(input) !== "typing") return;
  drafts.set(input, "sent");
  try {
    const wanted = committers.get(input.dataset.input)(input.value, input);
    if (!wanted && input.value.trim()) return void drafts.set(input, "waiting");
    const remarks = wanted ? await change(wanted.edit, wanted) : [];
    if (drafts.get(input) === "sent") drafts.delete(input);
    if (remarks.length) tell(remarks.join("\n"), "attention");
  } catch (error) {
    if (!input.isConnected) tellLost(input, error);
    else if (drafts.get(input) === "sent") drafts.set(input, error);
  }
  update({});
}

function tellLost(input, error) {
  tell(`“${input.value}” was not taken. ${error.message}`);
}

function bound(id, value, commit) {
  committers.set(id, commit);
  return { "data-input": id, "data-value": value };
}
