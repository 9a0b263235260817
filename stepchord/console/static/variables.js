// A chart's variables, and the dialog that sets one. The server reads what is typed.

import { ask, reasonField } from "./dialogs.js";
import { own, say } from "./directions.js";
import { h } from "./dom.js";
import { card, mayEngineer, table } from "./parts.js";
import { age, joined, rules, sentence, shown } from "./words.js";

export function variablesCard(scope, job, controls) {
  const settable = mayEngineer && job.allowed.includes("set");
  const set = (variable) => () => askForValue(variable, scope, job, controls);
  const control = (variable) => {
    if (variable.computed) return h("span.faint", { title: variable.computed }, "computed");
    if (variable.signal) return h("span.faint", age(variable) || "signal");
    if (variable.locked) return h("span.faint", "locked");
    const label = `Set ${variable.name}`;
    return settable && h("button", { "aria-label": label, onclick: set(variable) }, "Set");
  };
  const row = (variable) => [
    variable.name,
    [
      variable.key ? h("b", say`${variable.name} (key)`) : variable.name,
      variable.computed && h("code.faint", say`= ${variable.computed}`),
      variable.fault && h("p.fault", sentence(variable.fault)),
    ],
    h("div.spread", h("code", shown(variable.value, variable.unit)), control(variable)),
  ];
  const title = scope.label ? say`Variables of ${scope.label.slice(0, -1)}` : "Variables";
  const tools =
    settable && h("button", { "aria-label": "Set another variable", onclick: set({}) }, "Other…");
  const outputs = job.outputs.map((output) => output.name);
  const on = scope.actions_on.filter((name) => !outputs.includes(scope.label + name));
  return card(
    { title, key: scope.id, tools },
    table(null, scope.variables.map(row), "None yet."),
    on.length > 0 && h("p.faint", `Actions on: ${on.map(own).join(", ")}`),
  );
}

function askForValue(variable, scope, job, controls) {
  const { name, value = null, parameter, type } = variable;
  const choices = variable.choices?.length ? variable.choices : type === "boolean" && [true, false];
  const field = choices ? choiceField(choices, value) : textField(value, Boolean(name));
  ask({
    title: say`Set ${name ?? "a variable"} in job ${job.job_id}`,
    body: [
      !name &&
        h("label", "Name", h("input", { name: "variable", required: true, autocomplete: "off" })),
      h("label", joined("Value", rules({ ...variable, choices: [] })), field),
      !parameter && h("p.faint", 'Double quotes make anything text: "007". Lists are JSON.'),
      reasonField(),
    ],
    confirm: "Set variable",
    submit: (form) =>
      controls.send("set", {
        name: name ?? form.variable.value.trim(),
        value: choices ? choices[field.value] : field.value,
        typed: !choices,
        scope: scope.id,
        reason: form.reason.value,
      }),
  });
}

function choiceField(choices, present) {
  const option = (choice, index) => {
    const text = typeof choice === "string" ? choice : shown(choice);
    return new Option(text, index, false, shown(choice) === shown(present));
  };
  return h("select", { required: true }, new Option("Choose", ""), choices.map(option));
}

function textField(value, autofocus) {
  // Text that would be read as something else keeps its quotes.
  const bare = typeof value === "string" && !/^\s*(["[{]|(null|true|false)\s*$)|[\r\n]/.test(value);
  const text = value === null ? "" : bare ? value : JSON.stringify(value);
  const input = h("input", { value: text, autocomplete: "off", autofocus, dir: "auto" });
  input.onfocus = () => input.select();
  return input;
}
