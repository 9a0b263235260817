// Shows the view that the address names. A view lives until its `signal` aborts.

import { closeAll } from "./dialogs.js";
import { h, patch } from "./dom.js";
import { historyView } from "./history.js";
import { jobView } from "./job.js";
import { orderView } from "./order.js";
import { replayView } from "./replay.js";
import { stationView } from "./station.js";
import { stationsView } from "./stations.js";

const VIEWS = new Map([
  ["station", stationView],
  ["history", historyView],
  ["order", orderView],
  ["job", jobView],
  ["replay", replayView],
]);
let leaving = new AbortController();

function open() {
  leaving.abort();
  leaving = new AbortController();
  closeAll();
  const [, name, query] = location.hash.match(/^#\/(\w+)\?(.*)$/) ?? [];
  const main = h("main");
  document.querySelector("main").replaceWith(main);
  setTrail();
  (VIEWS.get(name) ?? stationsView)({
    main,
    query: new URLSearchParams(query),
    signal: leaving.signal,
    setTrail,
    refused: (error) =>
      main.replaceChildren(h("div.page", h("p.card", { role: "alert" }, error.message))),
  });
}

/** Each item of the trail is a pair: its name, and its address. */
function setTrail(...places) {
  patch(
    document.getElementById("trail"),
    places.map(([name, href]) => h("a.clip", { href }, name)),
  );
  document.title = [...places.map(([name]) => name).reverse(), "Stepchord"].join(" · ");
}

addEventListener("hashchange", open);
open();
