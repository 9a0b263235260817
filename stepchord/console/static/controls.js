// What an operator does to one job. Every button keeps its place, whether it can be used or not.

import { askToAdvance } from "./advancing.js";
import { ask, reasonField, tell } from "./dialogs.js";
import { own, say } from "./directions.js";
import { h } from "./dom.js";
import { guardRefusal } from "./guards.js";
import { card, mayEngineer } from "./parts.js";
import { isStale } from "./polling.js";
import { get, post } from "./server.js";
import { sentence } from "./words.js";

const GUARDED = ["resume", "step", "continue", "advance"];

export class Controls {
  /** Whether a tap on a step sets a breakpoint. A stray touch must not stop production. */
  choosing = false;
  /** Whether the commissioning controls are out. Null until the job or the user has decided. */
  #unfolded = null;
  #run;
  #view;
  #underWay = new Set();
  #toggling = Promise.resolve();

  /** The controls act on a run, not on a job id, which the MES may give to another job. */
  constructor(run, view) {
    this.#run = run;
    this.#view = view;
  }

  async send(verb, given = {}) {
    tell("");
    try {
      const { warnings = [] } = await post("act", { run: this.#run, verb, arguments: given });
      if (warnings.length) tell(warnings.map(sentence).join("\n"), "attention");
    } finally {
      this.#view.refresh();
    }
  }

  /** A second tap while the first is under way is dropped. */
  async use(verb, given) {
    if (this.#underWay.has(verb)) return;
    this.#underWay.add(verb);
    await this.send(verb, given).catch(report);
    this.#underWay.delete(verb);
  }

  /** `reasonAs` is the verb's argument that takes the operator's reason. */
  confirm(verb, given, { title, text, confirm, reasonAs = "reason" }) {
    const submit = (form) => this.send(verb, { ...given, [reasonAs]: form.reason.value });
    ask({ title, body: [h("p", text), reasonField()], confirm, danger: true, submit });
  }

  /** The server takes the whole list, so each change starts from the list as it is by then. */
  toggleBreakpoint(name) {
    const toggle = async () => {
      const { breakpoints } = await get("job", { run: this.#run });
      const others = breakpoints.filter((each) => each.toLowerCase() !== name.toLowerCase());
      await this.send("breakpoints", {
        steps: others.length < breakpoints.length ? others : [...others, name],
      });
    };
    this.#toggling = this.#toggling.then(toggle).catch(report);
  }

  bar(job, steps) {
    const button = (kind, text, verb, action = () => this.use(verb), more = {}) => {
      const allowed = job.allowed.includes(verb);
      // On a stale page the state is unknown. What stops the job may still be tried.
      const blind = () => isStale() && !["pause", "stop", "abort"].includes(verb);
      const title = GUARDED.includes(verb) && guardRefusal(job);
      const onclick = () =>
        allowed && (blind() ? tell("The page is not live, so this is not sent.") : action());
      return h(kind, { "aria-disabled": String(!allowed), title, onclick, ...more }, text);
    };
    const end = (verb, text) => () =>
      this.confirm(
        verb,
        {},
        {
          title: say`${sentence(verb)} job ${job.job_id} on ${job.station}?`,
          text: `${text} It cannot be resumed.`,
          confirm: `${sentence(verb)} job`,
          reasonAs: "comment",
        },
      );
    const choose = () => {
      this.choosing = !this.choosing;
      this.#view.redraw();
    };
    const choosing = this.choosing && job.allowed.includes("breakpoints");
    if (job.breakpoints.length || job.begin_at) this.#unfolded ??= true;
    const fold = () => {
      [this.#unfolded, this.choosing] = [!this.#unfolded, false];
      this.#view.redraw();
    };
    const unfolded = mayEngineer && Boolean(this.#unfolded);
    return [
      h(
        "div.buttons",
        { role: "group", "aria-label": "Job" },
        button("button.wide.next", "Start", "start"),
        button("button.wide", "Pause", "pause"),
        button("button.wide.next", "Resume", "resume"),
        button(
          "button.wide",
          "Stop",
          "stop",
          end("stop", "Its actions go off in good order, and then it ends."),
        ),
        button(
          "button.wide.danger",
          "Abort",
          "abort",
          end("abort", "It ends at once; its stop commands are sent."),
        ),
      ),
      mayEngineer &&
        h("button.fold", { "aria-expanded": String(unfolded), onclick: fold }, "Commissioning"),
      unfolded &&
        h(
          "div.buttons.commissioning",
          { role: "group", "aria-label": "Commissioning" },
          button("button", "Breakpoints", "breakpoints", choose, {
            "aria-pressed": String(choosing),
          }),
          button("button", "Single step", "step"),
          button("button", "Continue", "continue"),
          button("button", "Begin at…", "begin-at", () => this.#askWhereToBegin(job, steps)),
          button("button", "Advance…", "advance", () => askToAdvance(job, this)),
        ),
    ];
  }

  commissioningCard(job) {
    const { breakpoints, begin_at } = job;
    if (!job.allowed.includes("breakpoints") || !(this.choosing || breakpoints.length || begin_at))
      return null;
    const clear = () => this.use("breakpoints", { steps: [] });
    const tools =
      mayEngineer &&
      breakpoints.length > 0 &&
      h("button.act", { onclick: clear }, "Clear breakpoints");
    return card(
      { title: "Commissioning", tools, tone: job.warnings.length > 0 && "attention" },
      begin_at && h("p", say`Begins at ${begin_at}`),
      job.warnings.map((text) => h("p", sentence(text))),
      breakpoints.length > 0 && h("p", `Stops before ${breakpoints.map(own).join(", ")}`),
      this.choosing &&
        h("p.faint", "Tap a step to set or clear its breakpoint, or use Tab and Enter."),
    );
  }

  #askWhereToBegin(job, steps) {
    const options = steps.map((name) => new Option(name, name, false, name === job.begin_at));
    ask({
      title: say`Where does job ${job.job_id} begin?`,
      body: [
        h(
          "label",
          "Step",
          h("select", { name: "step" }, new Option("The initial step", ""), options),
        ),
        h("p", "The steps before it are not run, so the equipment must be ready for it."),
      ],
      confirm: "Begin there",
      submit: (form) => this.send("begin-at", { step: form.step.value }),
    });
  }
}

function report(error) {
  tell(sentence(error.message));
}
