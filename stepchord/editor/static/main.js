// The editor's frame: the header, the palette, the chart with its problems, and the side panel.

import { tell } from "../console/dialogs.js";
import { h, patch } from "../console/dom.js";
import { Canvas } from "./canvas.js";
import { commandButton, isOnChart, onKey, perform } from "./commands.js";
import { hasDrafts, listen, refresh } from "./controls.js";
import { focusChart } from "./focus.js";
import { form } from "./forms.js";
import { hintLine } from "./hints.js";
import { iconOf, PALETTE } from "./icons.js";
import { Player } from "./player.js";
import { problemList, shownTrail } from "./problems.js";
import { idOf, itemsOf, placesOf } from "./recipe.js";
import { session, start } from "./session.js";
import { downloadButton, textView } from "./text.js";

const canvas = new Canvas();
const player = new Player(canvas.pane);
const header = document.querySelector("header");
const main = document.querySelector("main");
const notice = h("div.notices");
const palette = h("div.palette", { role: "toolbar", "aria-label": "Change the chart" });
const problems = h("div.below");
const tabs = h("nav.views", { "aria-label": "Panels" });
const panel = h("div.panel-body", { tabindex: -1 });
const offers = h("div", { hidden: true });
let [offeredFor, shownFor] = [null, ""];
let [isShowing, isPressing] = [false, false];

function show() {
  if (isPressing) return;
  // Removing an input makes it lose the focus, which asks for another redraw.
  if (isShowing) return queueMicrotask(show);
  isShowing = true;
  try {
    showFrame();
    canvas.show(shownTrail());
    showPanel();
    if (document.activeElement.hasAttribute("list")) showOffers();
  } finally {
    isShowing = false;
  }
}

function showFrame() {
  const { state, view, pending } = session;
  document.title = `${state.unsaved ? "• " : ""}${state.name} – Stepchord`;
  Object.assign(main.dataset, { view, revision: state.revision });
  main.ariaBusy = String(pending > 0);
  const status = state.unsaved ? "Unsaved changes" : state.exists ? "Saved" : "New file";
  patch(
    header,
    h("h1.clip", h("bdi", state.name)),
    h("span.status", { role: "status", "data-unsaved": state.unsaved }, status),
    ["ctrl+z", "ctrl+y", "?"].map((name) => commandButton(name)),
    commandButton("ctrl+s", { selector: "button.save", "data-unsaved": state.unsaved }),
  );
  patch(notice, noticeOf());
  patch(
    palette,
    PALETTE.map((name) => commandButton(name, { icon: iconOf(name) })),
  );
  patch(canvas.pane.tabs, commandButton("f"));
  patch(problems, problemList());
  const current = { form: isOnChart() ? "1" : "2", play: "3", text: "4" }[view];
  const tab = (name) => commandButton(name, { "aria-current": name === current && "true" });
  patch(tabs, ["1", "2", "3", "4"].map(tab));
}

function showPanel() {
  const { view, selected } = session;
  const hadFocus = panel.contains(document.activeElement);
  if (view !== "play") player.leave();
  patch(panel, view === "play" ? player.view() : view === "text" ? textView() : form());
  refresh(panel);
  if (view === "play") player.refresh(panel);
  if (shownFor !== view + idOf(selected)) {
    shownFor = view + idOf(selected);
    panel.scrollTop = 0;
    panel.querySelector("ins")?.scrollIntoView({ block: "center", inline: "start" });
  }
  if (hadFocus && document.activeElement === document.body) panel.focus({ preventScroll: true });
}

/** The names that inputs offer while they are typed in. */
function showOffers() {
  const { data } = session.state;
  if (offeredFor === data) return;
  offeredFor = data;
  const actions = itemsOf(data, "actions").map(({ item }) => item);
  const list = (id, values) => {
    const texts = new Set(values.filter((value) => typeof value === "string"));
    return h(
      "datalist",
      { id, "data-key": id },
      [...texts].map((value) => h("option", { value })),
    );
  };
  patch(
    offers,
    list("material", ["material", "lot", "target", "actual", "unit", "use"]),
    list(
      "places",
      placesOf(data).map(({ item }) => item.name),
    ),
    list(
      "action-names",
      actions.map((action) => action.name),
    ),
    list(
      "types",
      actions.flatMap((action) => [action.cloudevent_type, action.stop_type]),
    ),
  );
}

function noticeOf() {
  const { gone, state } = session;
  const bar = (text, ...buttons) => h("div.notice", { role: "alert" }, h("p", text), buttons);
  if (gone) {
    const text = "The editor has ended, so nothing more can be changed or saved here.";
    return bar(text, state.unsaved && downloadButton("Download my text"));
  }
  if (!state.changedOnDisk) return null;
  const reload = h("button", { onclick: () => perform("reload") }, "Reload from disk");
  const text = "Another program has changed this file, so it will not be saved over.";
  if (!state.unsaved) return bar(text, reload);
  return bar(
    `${text} After a reload, Undo brings your text back.`,
    downloadButton("Download my text"),
    reload,
  );
}

function release() {
  if (isPressing) setTimeout(show);
  isPressing = false;
}

listen(panel);
// A press on a button makes the edit of the field that it leaves. Its button must not move away.
main.addEventListener("pointerdown", ({ target, button }) => {
  isPressing = button === 0 && Boolean(target.closest("button, summary, .check"));
});
addEventListener("click", release, true);
for (const event of ["pointerup", "pointercancel"]) {
  addEventListener(event, () => setTimeout(release));
}
document.addEventListener("focusin", ({ target }) => target.hasAttribute("list") && showOffers());
addEventListener("beforeunload", (event) => {
  if (session.state?.unsaved || session.pending || hasDrafts()) event.preventDefault();
});
main.replaceChildren(
  notice,
  palette,
  canvas.pane.element,
  h("aside.panel", tabs, panel, hintLine()),
  problems,
  offers,
);
try {
  await start(show);
  document.addEventListener("keydown", (event) => {
    if (player.onKey(event) || canvas.onKey(event)) event.preventDefault();
    else onKey(event);
  });
  focusChart();
} catch (error) {
  tell(error.message);
}
