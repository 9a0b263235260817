// Ordering a batch. The server reads what is typed, and says at each change what would come of it.

import { ask, tell } from "./dialogs.js";
import { h, patch } from "./dom.js";
import { card, table } from "./parts.js";
import { get, post, readOnly, Refusal } from "./server.js";
import { joined, limits, link, sentence } from "./words.js";

const TYPING_MS = 200;

export async function orderView({ main, query, signal, setTrail, refused }) {
  const station = query.get("station") ?? "";
  setTrail([station, link("station", { name: station })], ["Order", link("order", { station })]);
  let masters;
  try {
    if (readOnly) throw new Error("This console is read-only, so it takes no orders.");
    masters = await get("order", { station });
    if (!masters.length) throw new Error("This station has no recipe that can be ordered.");
  } catch (error) {
    return refused(error);
  }
  const choices = h("div.products", { role: "group", "aria-label": "Product" });
  const place = h("div");
  const title = h("h1", "Order a batch at ", h("bdi", station));
  main.append(h("div.page.narrow.order", title, choices, place));

  let form = null;
  function choose(master) {
    const button = (each) =>
      h(
        "button",
        { "aria-pressed": String(each === master), onclick: () => choose(each) },
        h("bdi", each.Description || each.ID),
        each.Description && h("bdi.id", each.ID),
      );
    patch(choices, masters.map(button));
    form?.close();
    form = master && new OrderForm(station, master);
    place.replaceChildren(form?.element ?? h("p.faint", "Choose what to make."));
    place.querySelector("input, select")?.focus();
  }
  choose(masters.length === 1 ? masters[0] : null);
  signal.addEventListener("abort", () => form?.close());
}

class OrderForm {
  #station;
  #master;
  #fields = new Map();
  #touched = new Set();
  #jobId = h("input", { autocomplete: "off", dir: "auto" });
  #worked = h("div");
  #verdict = h("div.verdict", { role: "status" });
  #timer;
  #asked = 0;

  constructor(station, master) {
    [this.#station, this.#master] = [station, master];
    const open = master.parameters.filter((each) => !each.locked && !each.computed);
    const inputs = h(
      "div.fields",
      open.map((each) => this.#field(each)),
      h("label", h("span", "Job id ", h("span.faint", "(optional)")), this.#jobId),
    );
    this.element = h(
      "form",
      { novalidate: true, oninput: () => this.#lookSoon(), onsubmit: (e) => this.#review(e) },
      card({ title: "This batch" }, inputs, this.#verdict, h("button.primary", "Review the order")),
      this.#worked,
    );
    this.#look();
  }

  close() {
    clearTimeout(this.#timer);
    this.#asked += 1;
  }

  #field(parameter) {
    const { folded, type, min, required } = parameter;
    const choices = choicesOf(parameter);
    const usual = parameter.default === null ? "" : said(parameter.default);
    // A browser's number field drops a comma that is not its language's, and makes 35 of 3,5.
    const inputmode = type !== "string" && min !== null && min >= 0 && "decimal";
    const input = choices.length
      ? h(
          "select",
          new Option(usual ? `${usual} (as usual)` : "Choose", ""),
          choices.map((choice, index) => new Option(said(choice), index)),
        )
      : h("input", { placeholder: usual, inputmode, autocomplete: "off", dir: "auto" });
    input.onchange = () => {
      this.#touched.add(folded);
      this.#lookSoon();
    };
    const fault = h("span.fault");
    this.#fields.set(parameter, { input, fault });
    const hint = joined(limits(parameter), !required && !usual && "optional");
    return h("label", h("span", nameOf(parameter), hint && h("span.faint", ` (${hint})`)), input, fault);
  }

  #filledIn() {
    const [values, chosen] = [[], []];
    for (const [parameter, { input }] of this.#fields) {
      const choices = choicesOf(parameter);
      if (!choices.length) values.push([parameter.name, input.value]);
      else if (input.value) chosen.push([parameter.name, choices[input.value]]);
    }
    return {
      station: this.#station,
      work_master: this.#master.ID,
      version: this.#master.version,
      job_id: this.#jobId.value,
      values: Object.fromEntries(values),
      chosen: Object.fromEntries(chosen),
    };
  }

  #lookSoon() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#look(), TYPING_MS);
  }

  /** Gives the form with its preview, or nothing if that failed or a later one was asked for. */
  async #look() {
    clearTimeout(this.#timer);
    const [asked, form] = [++this.#asked, this.#filledIn()];
    const preview = await post("order/preview", form, { harmless: true }).catch((error) => error);
    if (asked !== this.#asked) return null;
    if (preview instanceof Error) {
      patch(this.#verdict, h("p.fault", sentence(preview.message)));
      return null;
    }
    this.#show(preview);
    return { form, preview };
  }

  #show({ job_id, values, faults, refusal, warnings, halted }) {
    this.#jobId.placeholder = job_id;
    const faultOf = ({ folded }) => (Object.hasOwn(faults, folded) ? faults[folded] : "");
    const valueOf = ({ folded }) => (Object.hasOwn(values, folded) ? values[folded] : null);
    for (const [parameter, { input, fault }] of this.#fields) {
      const shown = (input.value || this.#touched.has(parameter.folded)) && faultOf(parameter);
      fault.textContent = shown ? withoutName(shown) : "";
      input.ariaInvalid = String(Boolean(shown));
    }
    // While a field is wrong, what is computed from it would mislead.
    const settled = ![...this.#fields.keys()].some(faultOf);
    const row = (each) => [
      each.name,
      nameOf(each),
      each.computed && !settled
        ? h("span.faint", "–")
        : [
            h("b", amount(valueOf(each), each)),
            faultOf(each) && h("p.fault", withoutName(faultOf(each))),
          ],
    ];
    const part = (title, listed) => listed.length > 0 && card({ title }, table(null, listed.map(row)));
    const { parameters } = this.#master;
    patch(
      this.#worked,
      part("Worked out", parameters.filter((each) => each.computed)),
      part("Set by the formula", parameters.filter((each) => each.locked && !each.computed)),
    );
    const wrong = parameters.find(faultOf);
    const why = wrong ? [nameOf(wrong), `: ${withoutName(faultOf(wrong))}`] : sentence(refusal);
    patch(
      this.#verdict,
      refusal && settled && h("p.fault", "This would be refused. ", why),
      cautions({ warnings, halted }),
    );
  }

  async #review(event) {
    event.preventDefault();
    for (const { folded } of this.#fields.keys()) this.#touched.add(folded);
    const { form, preview } = (await this.#look()) ?? {};
    if (!preview) return;
    if (preview.refusal) return this.element.querySelector("[aria-invalid=true]")?.focus();
    const { ID, Description, parameters } = this.#master;
    const listed = parameters.filter((each) => Object.hasOwn(preview.values, each.folded));
    const rows = listed
      .filter((each) => !each.locked || each.computed)
      .map((each) => [each.name, nameOf(each), h("b", amount(preview.values[each.folded], each))]);
    let callId = newId();
    ask({
      title: `Start ${Description || ID}?`,
      body: [
        h("p", "Job ", h("bdi", preview.job_id), " ", whenItStarts(preview)),
        table(null, rows, ""),
        cautions(preview),
      ],
      confirm: "Start batch",
      submit: async () => {
        try {
          const ordered = await post("order", { ...form, job_id: preview.job_id, call_id: callId });
          open(ordered, this.#station);
        } catch (error) {
          // If the answer was lost, the same id makes a second press harmless.
          if (error instanceof Refusal) callId = newId();
          throw error;
        }
      },
    });
  }
}

function open({ run_id, warnings }, station) {
  addEventListener("hashchange", () => tell(warnings.join("\n"), "attention"), { once: true });
  location.hash = run_id ? link("job", { run: run_id }) : link("station", { name: station });
}

function whenItStarts({ ahead, halted }) {
  if (halted) return "waits until the station is released.";
  if (!ahead) return "starts at once, and equipment will move.";
  return `starts as soon as the station has room. Jobs that run or wait there: ${ahead}.`;
}

function cautions({ warnings, halted }) {
  const all = [...warnings, halted && `the station is halted: ${halted}`].filter(Boolean);
  return all.map((text) => h("p.caution", sentence(text)));
}

/** Yes or no is chosen, not ticked: a box left alone would answer for the operator. */
function choicesOf({ type, choices }) {
  return type === "boolean" && !choices.length ? [true, false] : choices;
}

function nameOf({ name, label }) {
  return h("bdi", { title: name }, label || name);
}

function said(value) {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value === "number") return String(Number(value.toPrecision(12)));
  return typeof value === "string" ? value : JSON.stringify(value);
}

function amount(value, { unit }) {
  return value === null ? "unknown" : h("bdi", `${said(value)} ${unit}`.trim());
}

/** A fault stands beside its parameter, so it need not name that, nor give its formula. */
function withoutName(fault) {
  return fault.replace(/^parameter "(?:\\.|[^"\\])*"/, "It").replace(/ \(computed as ".*"\)$/, "");
}

function newId() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
