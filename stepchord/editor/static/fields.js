// A field for any key of a recipe, made from the key's JSON Schema.

import { separated } from "../console/directions.js";
import { h } from "../console/dom.js";
import { collection } from "./collections.js";
import { perform } from "./commands.js";
import { checkInput, choiceInput, refusalOf, textInput } from "./controls.js";
import { idOf, resolved, startsWith } from "./recipe.js";
import { session } from "./session.js";
import { capital, choiceOf, labelOf, textOf } from "./words.js";

const PROSE = ["description", "message"];
const EXPRESSIONS = ["condition", "cancel_condition", "computed"];
/** The keys whose values are names from elsewhere in the recipe, and the list that offers them. */
export const OFFERS = {
  source: "places",
  target: "places",
  step: "places",
  steps: "places",
  branches: "places",
  never: "action-names",
  cloudevent_type: "types",
  stop_type: "types",
};
const KINDS = [
  ["guess", "auto"],
  ["string", "text"],
  ["number", "number"],
  ["boolean", "yes/no"],
  ["json", "JSON"],
];

export const set = (path, value, typed) => ({ edit: { op: "set", path, value }, typed });
export const remove = (path) => ({ edit: { op: "remove", path } });
export const typesOf = (schema) => [schema.type ?? []].flat();

/** The field for `key` of `owner`, an object at `at` whose schema is `parent`. */
export function field(parent, owner, at, key) {
  const schema = resolved(session.schema, parent.properties[key]);
  const [path, value, label] = [[...at, key], owner[key], labelOf(key, owner)];
  const spot = { path, value, schema, key, label, owner };
  spot.required = parent.required?.includes(key);
  const about = { "data-key": key, "data-field": idOf(path), "data-help": schema.description };
  const many = collection(spot);
  if (many)
    return h(
      "fieldset.field",
      about,
      h("legend", label),
      many,
      emptyButton(path, value),
      faultsAt(path),
    );
  const isCheck = schema.type === "boolean" && typeof (value ?? false) === "boolean";
  const input = isCheck ? checkbox(spot) : single(spot);
  return h(
    "div.field",
    { ...about, "data-narrow": isNumeric(schema) || key === "unit" || isCheck },
    isCheck ? h("label.check", input, label) : h("label", h("span", label), input),
    faultsAt(path, true),
  );
}

/** A key that the schema does not have, or a value that is not of its key's shape. */
export function stray(path, value) {
  const label = String(path.at(-1));
  const commit = (text) => (text ? set(path, text, "json") : remove(path));
  const input = textInput(idOf(path), JSON.stringify(value), commit, { "aria-label": label });
  return h(
    "div.field",
    { "data-key": label, "data-field": idOf(path) },
    h("bdi", label),
    h("div.row", input, removeButton(path, label)),
    faultsAt(path, true),
  );
}

/** What `check` says about a path, and with `below` about all inside it, and any refusal. */
export function faultsAt(path, below = false) {
  const here = (fault) =>
    startsWith(fault.path, path) && (below || fault.path.length === path.length);
  const ids = ["", "key", "kind"].map((part) => idOf(path) + part);
  const refusals = ids.map(refusalOf).filter(Boolean);
  return [
    ...refusals.map((message) => ({ severity: "error", message: `${message} Esc takes it back.` })),
    ...session.review.faults.filter(here),
  ].map(({ severity, message }) =>
    h("p.remark", { "data-severity": severity }, separated(capital(message))),
  );
}

export function removeButton(path, what) {
  const { edit } = remove(path);
  const label = `Remove ${what}`;
  return h(
    "button.quiet",
    { "aria-label": label, title: label, onclick: () => perform(edit) },
    "✕",
  );
}

/** An empty list can mean something else than no list, so the author can have either. */
export function emptyButton(path, value) {
  const button = (words, { edit }) => h("button.aside", { onclick: () => perform(edit) }, words);
  if (value === undefined && path.at(-1) === "identity")
    return button("Set it to []", set(path, []));
  const isEmpty = value instanceof Object && !Object.keys(value).length;
  return isEmpty && button(`Remove the empty ${textOf(value)}`, remove(path));
}

function isNumeric(schema) {
  return typesOf(schema).some((type) => type === "number" || type === "integer");
}

function checkbox({ path, value, schema }) {
  const commit = (on) => (on === (schema.default ?? false) ? remove(path) : set(path, on));
  return checkInput(idOf(path), value ?? schema.default ?? false, commit);
}

function single(spot) {
  const { path, value, schema, key, label, required } = spot;
  if (schema.enum) {
    const options = schema.enum.map((each) => [each, choiceOf(key, each)]);
    if (!required && !schema.default) options.unshift(["", "not set"]);
    const commit = (text) => (text === (schema.default ?? "") ? remove(path) : set(path, text));
    return choiceInput(idOf(path), value ?? schema.default, options, commit, {
      "aria-label": label,
    });
  }
  if (!schema.type) return anyValue(spot, (text, kind) => put(path, text, kind));
  const kind = typesOf(schema).find((type) => type === "number" || type === "integer");
  const commit = (text) => {
    if (key === "name" && typeof value === "string" && value.trim()) {
      return { edit: { op: "rename", at: path.slice(0, -1), name: text.trim() } };
    }
    return put(path, PROSE.includes(key) || text.includes("\n") ? text : text.trim(), kind);
  };
  return textInput(idOf(path), value, commit, {
    lines: PROSE.includes(key) || EXPRESSIONS.includes(key),
    class: PROSE.includes(key) ? "prose" : "code",
    "data-expression": EXPRESSIONS.includes(key),
    dir: EXPRESSIONS.includes(key) ? "ltr" : "auto",
    placeholder: schema.default === 0 && key.endsWith("_seconds") ? "none" : textOf(schema.default),
    list: OFFERS[key],
  });
}

export function put(path, text, kind) {
  return text.trim() ? set(path, text, kind) : remove(path);
}

/** A value that may be of any type. Unless its owner declares one, the author can choose it. */
export function anyValue({ path, value, key, owner, label }, commit) {
  const declared = ["default", "choices"].includes(key) && declaredKind(path, owner);
  const kind = declared || kindOf(value);
  const attributes = { class: "code", "aria-label": label };
  const input = textInput(idOf(path), value, (text) => commit(text, kind), attributes);
  if (declared) return input;
  const convert = (chosen) => commit(textOf(value), chosen);
  const about = { "aria-label": `Type of ${label}`, class: "kind", disabled: !textOf(value) };
  return h("span.row", input, choiceInput(`${idOf(path)}kind`, kind, KINDS, convert, about));
}

function declaredKind(path, owner) {
  if (["string", "number", "integer", "boolean"].includes(owner.type)) return owner.type;
  if (path.includes("fields")) return "string";
  return (owner.unit || owner.min != null || owner.max != null) && "number";
}

function kindOf(value) {
  if (value == null || value === "" || String(value).startsWith("${")) return "guess";
  return typeof value === "object" ? "json" : typeof value;
}
