// The form of the selected element. The schema gives its keys; this says which of them come first.

import { h } from "../console/dom.js";
import { addTo, renameAlone } from "./adding.js";
import { perform, run } from "./commands.js";
import { textInput } from "./controls.js";
import { emptyButton, faultsAt, field, stray } from "./fields.js";
import {
  endsOf,
  HOOKS,
  idOf,
  isMap,
  itemsOf,
  LISTS,
  ON_CHART,
  placeNamed,
  resolved,
  sameName,
  startsWith,
  valueAt,
} from "./recipe.js";
import { select, session } from "./session.js";
import { capital, gistOf, labelOf, nameOf, nounOf, textOf } from "./words.js";

const FIRST = {
  steps: ["name", "description", "timeout_seconds", "initial"],
  transitions: ["condition", "source", "target", "priority"],
  branches: ["name", "type", "cancel_condition", "leave"],
  parameters: ["name", "type", "default", "min", "max", "unit", "required", "description"],
  signals: ["name", "type", "min", "max", "unit", "max_age_seconds"],
  guards: ["name", "condition", "on_trip", "message", "steps"],
  fields: ["name", "type"],
  assert: ["condition", "flag"],
};
const BY_INTERACTION = {
  push_command: ["cloudevent_type", "stop_type", "parameters", "timeout_seconds"],
  pull_event: ["cloudevent_type", "timeout_seconds", "fresh"],
  assign: ["parameters"],
  flag: [],
  call: ["handler", "parameters", "timeout_seconds"],
  prompt: ["message", "fields", "timeout_seconds"],
  recipe: ["work_master", "parameters", "returns", "mode"],
  material: ["parameters"],
  acquire: ["resource", "timeout_seconds"],
};
const TIMED = ["L", "D", "SD", "DS", "SL"];
const RECIPE_FIRST = ["description", "parameters", "signals", "guards", "never", "variables"];
/** The keys that the chart shows, so that they stay folded although they are set. */
const SHOWN_ELSEWHERE = [...ON_CHART, "step", "$schema"];
/** Another spelling of a key that has a field. It gets its own only if it is there. */
const ALIASES = ["type_id"];

/** For each object on the form, the keys that it had when it was first shown. */
let keysAtFirst = new Map();
let shownFor = "";

export function form() {
  const { selected, state, schema } = session;
  if (shownFor !== idOf(selected)) [shownFor, keysAtFirst] = [idOf(selected), new Map()];
  const [list] = selected;
  const item = valueAt(state.data, selected);
  let body;
  if (!list) body = objectForm(schema, item, []);
  else if (list === "implied") body = impliedForm(selected);
  else if (!isMap(item)) body = stray(selected, item);
  else body = objectForm(resolved(schema, schema.properties[list].items), item, selected);
  return h("div.form", { "data-key": shownFor }, list && heading(selected, item), body);
}

/** A field for each key. A key that gets a value stays where it is until the form is left. */
export function objectForm(schema, item, at) {
  if (!keysAtFirst.has(idOf(at))) keysAtFirst.set(idOf(at), Object.keys(item));
  const all = Object.keys(schema.properties).filter((key) => !ALIASES.includes(key) || key in item);
  const isElsewhere = (key) => SHOWN_ELSEWHERE.includes(key) && at[0] !== "guards";
  const given = keysAtFirst.get(idOf(at)).filter((key) => !isElsewhere(key));
  const first = [...new Set([...firstKeys(item, at), ...given])].filter((key) => all.includes(key));
  const fieldOf = (key) =>
    !at.length && LISTS.includes(key) && Array.isArray(item[key] ?? [])
      ? elementList(key)
      : field(schema, item, at, key);
  const isAtFault = (key) =>
    session.review.faults.some(({ path, message }) => {
      const isAdvised = idOf(path) === idOf(at) && key.includes("_") && message.includes(key);
      return isAdvised || (startsWith(path, [...at, key]) && (at.length || path.length === 1));
    });
  // The chart is the field of the recipe's own lists, unless there is something wrong with one.
  const isDrawn = (key) => !at.length && ON_CHART.includes(key) && !isAtFault(key);
  const folded = all.filter((key) => !first.includes(key) && !isDrawn(key));
  if (folded[0] === "$schema") folded.push(folded.shift());
  const unknown = Object.keys(item).filter((key) => !all.includes(key));
  return [
    !at.length && faultsAt(at),
    h(
      "div.fields",
      unknown.map((key) => stray([...at, key], item[key])),
      first.map(fieldOf),
    ),
    at.length > 0 && faultsAt(at),
    at.length === 2 && related(item, at),
    h(
      "details.more",
      { open: folded.some(isAtFault) },
      h("summary", at.length ? "More" : "Hooks, conditions and more"),
      h("div.fields", folded.map(fieldOf)),
    ),
  ];
}

function firstKeys(item, at) {
  const list = at.at(-2);
  if (!list) return RECIPE_FIRST;
  if (list === "branches" && item.type === "selection") return ["name", "type"];
  if (FIRST[list]) return FIRST[list];
  if (item.qualifier === "R") return ["name", "qualifier"];
  const own = valueAt(BY_INTERACTION, [item.interaction ?? "push_command"]) ?? [];
  const runsOnce = HOOKS.includes(list) || /^P/.test(item.qualifier);
  return [
    ...["name", "interaction", "qualifier"],
    TIMED.includes(item.qualifier) && "duration_seconds",
    ...own.filter((key) => !(runsOnce && key === "stop_type")),
  ];
}

function heading(path, item) {
  const { data } = session.state;
  const [list, index] = path;
  const owner = list === "actions" ? placeNamed(data, item?.step) : !ON_CHART.includes(list) && [];
  const back = owner && list !== "implied" && (owner.length ? nameOf(data, owner) : "Recipe");
  const kind = HOOKS.includes(list) ? `${labelOf(list)} action` : capital(nounOf(list));
  const peers = itemsOf(data, list).filter(
    (each) => list !== "actions" || sameName(each.item.step, item?.step),
  );
  const place = peers.findIndex((each) => each.path[1] === index);
  const mover = (label, sign, peer) => {
    const onclick = () => perform({ op: "move", path, to: peer.path[1] }, { follow: true });
    return h("button.quiet", { "aria-label": label, title: label, disabled: !peer, onclick }, sign);
  };
  return h(
    "div.form-head",
    back && h("button.back", { onclick: () => select(owner) }, "‹ ", h("bdi.clip", back)),
    h("h2.clip", h("span.faint", `${kind} `), h("bdi", nameOf(data, path))),
    back && [mover("Move up", "↑", peers[place - 1]), mover("Move down", "↓", peers[place + 1])],
  );
}

/** What belongs to an element, but stands elsewhere in the file. */
function related(item, at) {
  const { data } = session.state;
  const naming = (list, key) =>
    itemsOf(data, list).filter((each) => sameName(each.item[key], item.name));
  const section = (title, elements, command, words) =>
    h(
      "section.related",
      { "data-key": title, "aria-label": title },
      h("h3", title),
      rows(elements),
      h("button.add", { onclick: () => run(command) }, words),
    );
  const ways = () => section("Ways out", naming("transitions", "source"), "t", "Add transition");
  if (at[0] === "steps") {
    return [section("Actions", naming("actions", "step"), "a", "Add action"), ways()];
  }
  if (at[0] === "branches") return ways();
  const namesakes = at[0] === "actions" ? naming("actions", "name") : [];
  return (
    (namesakes.length > 1 || item.qualifier === "R") &&
    h(
      "section.related",
      h("h3", "Actions of this name, which are renamed together"),
      rows(
        namesakes.filter(({ path }) => path[1] !== at[1]),
        ({ step }) => `in ${textOf(step)}`,
      ),
      h("button", { onclick: () => renameAlone(at) }, "Rename only this one"),
    )
  );
}

function elementList(list) {
  const { description } = session.schema.properties[list];
  const elements = itemsOf(session.state.data, list);
  return h(
    "fieldset.field",
    { "data-key": list, "data-field": idOf([list]), "data-help": description },
    h("legend", labelOf(list, session.state.data)),
    rows(elements),
    h("button.add", { onclick: () => addTo([list]) }, `Add ${nounOf(list)}`),
    emptyButton([list], session.state.data[list]),
    faultsAt([list]),
  );
}

function rows(elements, gist) {
  const row = ({ path, item }) => {
    const fault = session.review.faults.find((each) => startsWith(each.path, path));
    const isWay = path[0] === "transitions";
    return h(
      "li",
      h(
        "button.element",
        { onclick: () => select(path), "data-severity": fault?.severity },
        path[0] === "actions" && h("code.qualifier", textOf(item.qualifier ?? "N")),
        h("b.clip", isWay && "→ ", h("bdi", textOf(isWay ? item.target : item.name))),
        h("bdi.clip.faint", gist?.(item) ?? gistOf(path[0], item)),
        fault && h("span.sign", { role: "img", "aria-label": fault.severity }, "!"),
      ),
    );
  };
  return h("ul.elements", elements.map(row));
}

function impliedForm(path) {
  const [source, target] = endsOf(path).map((end) => valueAt(session.state.data, end).name);
  const write = (text) => {
    const value = { source, target, condition: text.trim() };
    return text.trim() && { edit: { op: "insert", path: ["transitions"], value }, follow: true };
  };
  const input = textInput(idOf(path), "", write, {
    class: "code",
    placeholder: "always",
    "data-expression": true,
  });
  return [
    h(
      "p.faint",
      "The branch implies this transition, so the file has none. A condition writes it.",
    ),
    h("div.field", h("label", h("span", "Condition"), input), faultsAt(path)),
  ];
}
