// Keeping a view fresh, and saying so loudly when it is not.

import { Refusal } from "./server.js";
import { clock } from "./words.js";

const banner = document.getElementById("stale");
let pressed = false;
addEventListener("pointerdown", () => (pressed = performance.now()), true);
for (const end of ["pointerup", "pointercancel"])
  addEventListener(end, () => (pressed = false), true);

/**
 * Load and show, over and over, until `signal` aborts. An answer that comes after that is dropped,
 * so it cannot land on another job's page. Returns a function that asks for the next round at once.
 */
export function poll({ signal, everyMs, load, show, refused }) {
  let wake = () => {};
  let fresh = null;
  (async () => {
    while (!signal.aborted) {
      const next = new Promise((resolve) => (wake = resolve));
      try {
        const data = await load();
        if (signal.aborted) return;
        // Nothing moves during a tap, but a finger that rests there must not freeze the page.
        if (!pressed || performance.now() - pressed > 700) show(data);
        fresh = Date.now();
        setStale("");
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof Refusal && refused) {
          setStale("");
          return refused(error);
        }
        const since = fresh ? `What you see is from ${clock(fresh)}.` : "Nothing could be loaded.";
        setStale(`Not live. ${error.message} ${since}`);
      }
      const timer = setTimeout(wake, everyMs);
      await next;
      clearTimeout(timer);
    }
  })();
  return () => wake();
}

export function isStale() {
  return !banner.hidden;
}

function setStale(text) {
  if (banner.textContent !== text) banner.textContent = text;
  banner.hidden = !text;
  document.body.classList.toggle("stale", Boolean(text));
}
