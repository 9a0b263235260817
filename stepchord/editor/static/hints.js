// The line below the form. It explains the field that has the focus, and while an expression is
// being typed it offers the recipe's names that begin like the last word.

import { h } from "../console/dom.js";
import { isMap, itemsOf, listOf, placesOf } from "./recipe.js";
import { session } from "./session.js";

const AT_REST =
  "Select an element on the chart. Enter goes to its form, and Esc back to the chart.";
const MOST_OFFERED = 6;
const LAST_WORD = /[\p{L}_][\p{L}\p{N}_.]*$/u;
const IN_PLACEHOLDER = /\$\{[^}]*$/;

export function hintLine() {
  const line = h("div.help-line", AT_REST);
  const show = ({ target }) => {
    const field = target.closest("[data-help]");
    const help = field ? [h("code", field.dataset.key), ` ${field.dataset.help}`] : [AT_REST];
    const offer = (name) =>
      h("button", { tabindex: -1, onclick: () => complete(target, name) }, name);
    const offers = namesFor(target).map(offer);
    line.replaceChildren(...(offers.length ? [h("kbd", "Ctrl+Space"), ...offers] : help));
  };
  document.addEventListener("focusin", show);
  document.addEventListener("input", show);
  document.addEventListener("keydown", (event) => {
    const [name] = event.ctrlKey && event.key === " " ? namesFor(event.target) : [];
    if (!name) return;
    event.preventDefault();
    complete(event.target, name);
  });
  line.onmousedown = (event) => event.preventDefault(); // The field keeps the focus.
  return line;
}

/** The word before the caret, if that is in an expression. */
function wordIn(input) {
  if (!input.matches("[data-input]:not(select, [type=checkbox])")) return "";
  const before = input.value.slice(0, input.selectionStart);
  const isExpression = input.matches("[data-expression]") || IN_PLACEHOLDER.test(before);
  return (isExpression && before.match(LAST_WORD)?.[0]) || "";
}

function namesFor(input) {
  const word = wordIn(input).toLowerCase();
  const fits = (name) => name.toLowerCase().startsWith(word) && name.length > word.length;
  return word ? namesIn(session.state.data).filter(fits).slice(0, MOST_OFFERED) : [];
}

function namesIn(data) {
  const keysOf = (value) => (isMap(value) ? Object.keys(value) : []);
  const declared = ["parameters", "signals"].flatMap((list) => itemsOf(data, list));
  const setBy = ({ item }) => [
    ...(item.interaction === "assign" ? keysOf(item.parameters) : []),
    ...listOf(item.fields).map((field) => field?.name),
    ...keysOf(item.returns),
    item.interaction === "flag" && item.name,
  ];
  const names = [
    ...declared.map(({ item }) => item.name),
    ...keysOf(data.variables),
    ...keysOf(data.conditions),
    ...itemsOf(data, "actions").flatMap(setBy),
    ...placesOf(data).flatMap(({ item }) => [`${item.name}.T`, `${item.name}.X`]),
  ];
  return [...new Set(names.filter((name) => typeof name === "string"))];
}

function complete(input, name) {
  const end = input.selectionStart;
  input.setRangeText(name, end - wordIn(input).length, end, "end");
  input.dispatchEvent(new Event("input", { bubbles: true }));
}
