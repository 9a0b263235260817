// Questions and messages. They stand outside the views, so no poll touches them.

import { separated } from "./directions.js";
import { h } from "./dom.js";

const message = document.getElementById("message");

/** A refusal or a warning stays until it is dismissed, or the next control is used. */
export function tell(text, tone = "fault") {
  message.hidden = !text;
  message.dataset.tone = tone;
  message.replaceChildren(
    h("span", text.split("\n").map(separated).join("\n")),
    h("button", { onclick: () => tell("") }, "Dismiss"),
  );
}

/** Ask before `submit(form)` is done. If that throws, the dialog stays and shows why. */
export function ask({ title, body, confirm, danger = false, submit }) {
  const fault = h("p.fault", { role: "alert" });
  const wantsTyping = h("div", body).querySelector("[autofocus]");
  const yes = h(danger ? "button.danger" : "button.primary", confirm);
  const no = h(
    "button",
    { type: "button", autofocus: danger && !wantsTyping, onclick: () => dialog.close() },
    "Cancel",
  );
  const form = h("form", h("h2", title), body, fault, h("div.buttons", no, yes));
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    yes.disabled = true;
    try {
      await submit(form.elements);
      dialog.close();
    } catch (error) {
      fault.replaceChildren(h("span", separated(error.message)));
      yes.disabled = false;
    }
  };
  document.body.append(dialog);
  dialog.showModal();
}

/** The field in which an operator may say why, for the batch record. */
export function reasonField() {
  const field = { name: "reason", maxlength: 1000, dir: "auto", autocomplete: "off" };
  return h("label", "Reason (optional)", h("input", field));
}

export function closeAll() {
  document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
  tell("");
}
