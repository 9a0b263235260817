// A recipe's question to the operator, as a form. The server reads what is typed.

import { rightToLeft, say, separated } from "./directions.js";
import { h } from "./dom.js";
import { card } from "./parts.js";
import { readOnly } from "./server.js";
import { joined, limits } from "./words.js";

export function promptCard({ attempt, step, message, fields }, controls) {
  const onsubmit = (event) => {
    event.preventDefault();
    const inputs = event.target.querySelectorAll("input, select");
    const given = fields
      .map((field, index) => [field, inputs[index].value])
      .filter(([, text]) => text !== "");
    const values = Object.fromEntries(
      given.map(([field, text]) => [field.name, valueOf(field, text)]),
    );
    controls.use("answer", { attempt, values, typed: true });
  };
  const dir = rightToLeft(message) && "rtl";
  const button = h("button.act.primary", fields.length ? "Answer" : "Confirm");
  return card(
    { title: `? ${separated(message)}`, tone: "attention", key: attempt },
    h("p.faint", say`Asked in step ${step}`),
    !readOnly && h("form.prompt", { onsubmit, dir }, fields.map(labelled), button),
  );
}

function labelled(field) {
  const hint = joined(limits(field), !field.required && "optional");
  const name = h(
    "span",
    h("bdi", field.name),
    hint && [" ", h("bdi.faint", { dir: "ltr" }, `(${hint})`)],
  );
  return h("label", name, input(field));
}

function input(field) {
  const { type, required, min } = field;
  const choices = choicesOf(field);
  if (choices.length) {
    const text = (choice) => (choice === true ? "Yes" : choice === false ? "No" : String(choice));
    const options = choices.map((choice, index) => h("option", { value: index }, text(choice)));
    return h("select", { required }, new Option("Choose", ""), options);
  }
  // A browser's number field drops a comma that is not its language's, and makes 35 of 3,5.
  // A touch screen's keypad for decimals may have no minus sign.
  const inputmode = type !== "string" && min !== null && min >= 0 && "decimal";
  return h("input", {
    required,
    inputmode,
    autocomplete: "off",
    dir: type === "string" ? "auto" : "ltr",
  });
}

/** Yes or no is chosen, not ticked: a box left alone would answer for the operator. */
function choicesOf({ type, choices }) {
  return type === "boolean" && !choices.length ? [true, false] : choices;
}

function valueOf(field, text) {
  const choices = choicesOf(field);
  return choices.length ? choices[text] : text;
}
