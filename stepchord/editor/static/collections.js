// The fields for keys that hold a list or a map.

import { h } from "../console/dom.js";
import { addTo } from "./adding.js";
import { textInput } from "./controls.js";
import {
  anyValue,
  faultsAt,
  OFFERS,
  put,
  remove,
  removeButton,
  set,
  stray,
  typesOf,
} from "./fields.js";
import { objectForm } from "./forms.js";
import { idOf, isMap, listOf, resolved } from "./recipe.js";
import { session } from "./session.js";
import { capital, nounOf } from "./words.js";

/** The rows of a list or a map, or nothing if the key has a single value. */
export function collection(spot) {
  const { path, value, schema } = spot;
  const [takesMap, takesList] = ["object", "array"].map((type) => typesOf(schema).includes(type));
  if (!takesMap && !takesList) return null;
  if (takesMap && (value == null || isMap(value))) return mapRows(spot);
  if (takesList && (value == null || Array.isArray(value))) return listRows(spot);
  if (typeof value === "string" && typesOf(schema).includes("string")) return oneOrMore(spot);
  return stray(path, value);
}

/** The last row is blank, and becomes a real one in place, so that it keeps the focus. */
function mapRows(spot) {
  const { path, value, schema, label } = spot;
  const hasReferences = path.length === 1;
  const row = ([name, inner], index) => {
    const isBlank = name === undefined;
    const at = [...path, name ?? ""];
    const nameIn = (input) => input.closest(".pair").firstChild.value.trim();
    const rename = (text, input) => {
      const typed = input.closest(".pair").querySelectorAll("[data-input]")[1].value;
      if (!text.trim()) return !isBlank && remove(at);
      if (!isBlank && hasReferences) return { edit: { op: "rename", at, name: text.trim() } };
      if (!isBlank) return { edit: { op: "rename_key", path: at, key: text.trim() } };
      if (Object.hasOwn(value ?? {}, text.trim())) throw new Error("This name is there already.");
      return set([...path, text.trim()], typed, schema.additionalProperties ? "string" : "guess");
    };
    // The name is read from its input, since the server may not have answered its edit yet.
    const give = (text, kind) => {
      const key = isBlank ? nameIn(document.querySelector(selectorOf(at))) : name;
      const isTaken = isBlank && Object.hasOwn(value ?? {}, key);
      return key && !isTaken && set([...path, key], text, kind);
    };
    const words = isBlank ? `New value in ${label}` : `Value of ${name}`;
    const key = { class: "code", "aria-label": isBlank ? `New name in ${label}` : `Name ${name}` };
    return h(
      "div.entry",
      { "data-key": index, "data-field": idOf(at) },
      h(
        "div.pair",
        textInput(`${idOf(at)}key`, name, rename, {
          ...key,
          placeholder: "name",
          list: spot.owner.interaction === "material" && "material",
        }),
        schema.additionalProperties
          ? textInput(idOf(at), inner, (text) => give(text), {
              class: "code",
              "aria-label": words,
              "data-expression": spot.key === "conditions",
            })
          : anyValue({ path: at, value: inner, label: words }, give),
        !isBlank && removeButton(at, name),
      ),
      faultsAt(at, true),
    );
  };
  return [...Object.entries(value ?? {}), []].map(row);
}

function selectorOf(path) {
  return `[data-input="${CSS.escape(idOf(path))}"]`;
}

function listRows(spot) {
  const { path, value, schema, key, label } = spot;
  const inner = resolved(session.schema, schema.items) ?? {};
  const items = listOf(value);
  if (inner.properties || inner.type === "array") return groupRows(spot, inner);
  const isFixed = schema.maxItems === schema.minItems && items.length === schema.minItems;
  const row = (item, index) => {
    const [at, isBlank] = [[...path, index], index === items.length];
    const commit = (text, kind) => {
      if (!text.trim()) return !isBlank && (isFixed ? set(at, "") : remove(at));
      return set(at, kind ? text : text.trim(), kind);
    };
    const words = isBlank ? `Add to ${label}` : `${label} ${index + 1}`;
    const attributes = { class: "code", "aria-label": words, list: OFFERS[key] };
    if (isBlank) attributes.placeholder = "add";
    const input = inner.type
      ? textInput(idOf(at), item, (text) => commit(text), attributes)
      : anyValue({ ...spot, path: at, value: item, label: words }, commit);
    return h(
      "div.entry",
      { "data-key": index, "data-field": idOf(at) },
      h("div.row", input, !isBlank && !isFixed && removeButton(at, words)),
      faultsAt(at, true),
    );
  };
  return h("div.items", { "data-fixed": isFixed }, [...items, ...(isFixed ? [] : [null])].map(row));
}

/** A name that becomes a list when a second is added. */
function oneOrMore({ path, value, label }) {
  const second = (text) => text.trim() && set(path, [value, text.trim()]);
  const row = (index, input) => h("div.entry", { "data-key": index }, h("div.row", input));
  const attributes = (words) => ({ class: "code", "aria-label": words, placeholder: "add" });
  return h(
    "div.items",
    row(
      0,
      textInput(idOf(path), value, (text) => put(path, text), attributes(`${label} 1`)),
    ),
    row(1, textInput(idOf([...path, 1]), "", second, attributes(`Add to ${label}`))),
  );
}

/** A list of objects, such as a prompt's fields, or of lists, such as a branch's legs. */
function groupRows(spot, inner) {
  const { path, value, key } = spot;
  const noun = key === "branches" ? "leg" : nounOf(key);
  const group = (item, index) => {
    const [at, title] = [[...path, index], `${capital(noun)} ${index + 1}`];
    let body = stray(at, item);
    if (inner.properties && isMap(item)) body = objectForm(inner, item, at);
    else if (!inner.properties && Array.isArray(item)) {
      body = [
        listRows({ ...spot, path: at, value: item, schema: inner, label: title }),
        faultsAt(at),
      ];
    }
    return h(
      "div.group",
      { "data-key": index, "data-field": idOf(at), role: "group", "aria-label": title },
      h("div.spread", h("b", title), removeButton(at, title.toLowerCase())),
      body,
    );
  };
  return [listOf(value).map(group), h("button.add", { onclick: () => addTo(path) }, `Add ${noun}`)];
}
