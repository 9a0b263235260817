// The file as it will be saved, and a copy of it for an author who cannot save.

import { h } from "../console/dom.js";
import { session } from "./session.js";

export function textView() {
  const { text, savedText } = session.state;
  const saved = new Set(savedText.split("\n"));
  const line = (each) => h(saved.has(each) ? "span" : "ins", `${each}\n`);
  return h(
    "div.text",
    h("div.spread", h("p.faint", "New and changed lines are marked."), downloadButton()),
    h(
      "pre",
      { tabindex: 0, "aria-label": "The file" },
      text.replace(/\n$/, "").split("\n").map(line),
    ),
  );
}

export function downloadButton(label = "Download") {
  const onclick = () => {
    const { name, text } = session.state;
    const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    h("a", { href, download: name }).click();
  };
  return h("button", { onclick }, label);
}
