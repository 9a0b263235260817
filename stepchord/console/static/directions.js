// Giving each user's text its own direction, so that it cannot turn its neighbours round.
// Text that is joined into a sentence is enclosed in Unicode's isolates, here or by the server.
// `h` then makes a `bdi` element of each pair, so that nothing invisible is copied with the text.

const [OPEN, CLOSE] = ["\u2068", "\u2069"];
const RTL = "\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}";
const CONTROLS = "\u202a-\u202e\u2066-\u2069";
const TURNING = new RegExp(`[${RTL}${CONTROLS}]`, "u");
const ISOLATE = /([\u2066-\u2069])/;
const DIRECTIONS = { "\u2066": "ltr", "\u2067": "rtl" };

const QUOTED = String.raw`"(?:\\.|[^"\\])*"`;
const OVERRIDING = String.raw`(?<!\S)[^\s"]*[${CONTROLS}]\S*`;
const RTL_WORD = String.raw`[${RTL}][^\s,;:()${CONTROLS}]*`;
const PIECES = new RegExp(`${QUOTED}|${OVERRIDING}|: .*|${RTL_WORD}(?:[ ,]+${RTL_WORD})*`, "gsu");
const STARTS_RTL = new RegExp(String.raw`^(?:${QUOTED}|[^\p{L}"])*[${RTL}]`, "u");

/** Whether a text has a character that can change the order in which its neighbours are shown. */
export function turns(text) {
  return TURNING.test(text);
}

/** A user's text, ready to be joined to other text. */
export function own(value) {
  const text = String(value);
  if (!turns(text)) return text;
  let depth = 0;
  const kept = text.split(ISOLATE).filter((part) => {
    if (part === CLOSE) return depth > 0 && depth-- > 0;
    if (ISOLATE.test(part)) depth += 1;
    return true;
  });
  return OPEN + kept.join("") + CLOSE.repeat(depth + 1);
}

/** A tag for a template whose values are users' texts: say`Job ${id} is held`. */
export function say(ours, ...theirs) {
  return String.raw({ raw: ours }, ...theirs.map(own));
}

/**
 * A sentence that was joined without isolates, such as a reason that is stored with a job. Users'
 * texts are found by how we write them: in quotes, after a colon, or as words of another script.
 * A sentence that starts in such a script is all a user's, so only its overrides are confined.
 */
export function separated(text) {
  if (!turns(text) || text.includes(OPEN)) return text;
  if (STARTS_RTL.test(text)) return text.replace(new RegExp(OVERRIDING, "gu"), own);
  const isolate = (piece) =>
    piece.startsWith(": ") ? `: ${own(separated(piece.slice(2)))}` : own(piece);
  return text.replace(PIECES, isolate);
}

/** A text as nodes, with a `bdi` element for each pair of isolates. */
export function nodesOf(text) {
  const open = [document.createDocumentFragment()];
  for (const part of text.split(ISOLATE).filter(Boolean)) {
    if (part === CLOSE) open.length = Math.max(1, open.length - 1);
    else if (!ISOLATE.test(part)) open.at(-1).append(part);
    else {
      open.push(open.at(-1).appendChild(document.createElement("bdi")));
      if (part in DIRECTIONS) open.at(-1).dir = DIRECTIONS[part];
    }
  }
  return open[0];
}
