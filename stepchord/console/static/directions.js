// Giving each user's text its own direction, so that it cannot turn its neighbours round.
// Text that is joined into a sentence is enclosed in Unicode's isolates, here or by the server.
// `h` then makes a `bdi` element of each pair, so that nothing invisible is copied with the text.

const [OPEN, CLOSE] = ["\u2068", "\u2069"];
const RTL = "\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}";
const CONTROLS = "\u202a-\u202e\u2066-\u2069";
const TURNING = new RegExp(`[${RTL}${CONTROLS}]`, "u");
const ISOLATE = /([\u2066-\u2069])/;
const DIRECTIONS = { "\u2066": "ltr", "\u2067": "rtl" };
const OVERRIDDEN = /([\u202a\u202b\u202d\u202e][^\s"]*)/;

const QUOTED = String.raw`"(?:\\.|[^"\\])*"`;
const RTL_WORD = String.raw`[${RTL}][^\s,;:()${CONTROLS}]*`;
const PIECES = new RegExp(`${QUOTED}|: .*|${RTL_WORD}(?:[ ,]+${RTL_WORD})*`, "gsu");
const STARTS_RTL = new RegExp(String.raw`^(?:${QUOTED}|[^\p{L}"])*[${RTL}]`, "u");

/** Whether a text has a character that can change the order in which its neighbours are shown. */
export function turns(text) {
  return TURNING.test(text);
}

/** Whether a text is written from right to left, going by its first letter outside quotes. */
export function rightToLeft(text) {
  return STARTS_RTL.test(text);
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
 * A sentence that starts in such a script is all a user's, and stays as it is.
 */
export function separated(text) {
  if (!turns(text) || text.includes(OPEN) || rightToLeft(text)) return text;
  const isolate = (piece) =>
    piece.startsWith(": ") ? `: ${own(separated(piece.slice(2)))}` : own(piece);
  return text.replace(PIECES, isolate);
}

/** A text as nodes, with a `bdi` element for each pair of isolates. */
export function nodesOf(text) {
  const open = [document.createDocumentFragment()];
  for (const part of text.split(ISOLATE).filter(Boolean)) {
    if (part === CLOSE) open.length = Math.max(1, open.length - 1);
    else if (!ISOLATE.test(part)) open.at(-1).append(...confined(part));
    else {
      open.push(open.at(-1).appendChild(document.createElement("bdi")));
      if (part in DIRECTIONS) open.at(-1).dir = DIRECTIONS[part];
    }
  }
  return open[0];
}

/** A value may have been filled into a message, so an open override ends with its word. */
function confined(text) {
  const pieces = text.split(OVERRIDDEN);
  const count = (pattern) => text.match(pattern)?.length ?? 0;
  if (count(/[\u202a\u202b\u202d\u202e]/g) <= count(/\u202c/g)) return [text];
  const isolated = (textContent) => Object.assign(document.createElement("bdi"), { textContent });
  return pieces.map((piece, index) => (index % 2 ? isolated(piece) : piece));
}
