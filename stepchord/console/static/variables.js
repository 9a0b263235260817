// A chart's variables, and the dialog that sets one.

import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { card, table } from "./parts.js";
import { parse, readOnly } from "./server.js";
import { joined, limits, shown } from "./words.js";

const TYPES = { number: "Number", boolean: "True or false", string: "Text", object: "JSON" };

export function variablesCard(scope, job, controls) {
  const settable = !readOnly && job.allowed.includes("set");
  const set = (variable) => () => askForValue(variable, scope, job, controls);
  const row = (variable) => [
    variable.name,
    variable.key ? h("b", `${variable.name} (key)`) : variable.name,
    h(
      "div.spread",
      h("code", shown(variable.value, variable.unit)),
      settable &&
        h("button", { "aria-label": `Set ${variable.name}`, onclick: set(variable) }, "Set"),
    ),
  ];
  const title = scope.label ? `Variables of ${scope.label.slice(0, -1)}` : "Variables";
  const tools =
    settable && h("button", { "aria-label": "Set another variable", onclick: set({}) }, "Other…");
  return card(
    { title, key: scope.id, tools },
    table(null, scope.variables.map(row), "None yet."),
    scope.actions_on.length > 0 && h("p.faint", `Actions on: ${scope.actions_on.join(", ")}`),
  );
}

function askForValue(variable, scope, job, controls) {
  const { name, value = null } = variable;
  const type = value === null ? "number" : typeof value;
  const text = value === null ? "" : type === "string" ? value : JSON.stringify(value);
  const options = Object.entries(TYPES).map(
    ([key, word]) => new Option(word, key, false, key === type),
  );
  const input = h("input", {
    name: "text",
    value: text,
    autocomplete: "off",
    autofocus: Boolean(name),
  });
  input.onfocus = () => input.select();
  ask({
    title: `Set ${name ?? "a variable"} in job ${job.job_id}`,
    body: [
      !name &&
        h("label", "Name", h("input", { name: "variable", required: true, autocomplete: "off" })),
      h("label", joined("Value", limits(variable)), input),
      h("label", "Type", h("select", { name: "kind" }, options)),
    ],
    confirm: "Set variable",
    submit: (form) =>
      controls.send("set", {
        name: name ?? form.variable.value.trim(),
        value: valueOf(form.kind.value, form.text.value),
        scope: scope.id,
      }),
  });
}

function valueOf(type, text) {
  if (type === "string") return text;
  if (type === "boolean") {
    const word = text.trim().toLowerCase();
    if (word !== "true" && word !== "false") throw new Error("The value must be true or false.");
    return word === "true";
  }
  if (type === "number") {
    if (!text.trim() || !Number.isFinite(Number(text)))
      throw new Error("The value must be a number, such as 12.5.");
    return /^-?[1-9]\d*$/.test(text) ? parse(text) : Number(text);
  }
  try {
    return parse(text);
  } catch (error) {
    throw new Error(`The value is not JSON: ${error.message}`);
  }
}
