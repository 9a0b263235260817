// Talking to the server. Addresses are relative, so the page works under any URL prefix.

const PATIENCE_MS = 3000;
const ACT_PATIENCE_MS = 12000;

export const session = document.body.dataset;
export const readOnly = session.readOnly === "true";
/** False for a login that may run batches, but not set, skip, advance, commission or release. */
export const engineer = session.engineer === "true";

/** The server was reached, and refused the request. */
export class Refusal extends Error {}

export function address(path, query = {}) {
  return `api/${path}?${new URLSearchParams(query)}`;
}

export function get(path, query, patience = PATIENCE_MS) {
  return request(address(path, query), { signal: AbortSignal.timeout(patience) });
}

/** A `harmless` request changes nothing, so it does not matter if its answer is lost. */
export async function post(path, body, { harmless = false } = {}) {
  try {
    return await request(address(path), {
      method: "POST",
      headers: { "X-XSRFToken": session.xsrf, "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(ACT_PATIENCE_MS),
    });
  } catch (error) {
    if (harmless || error instanceof Refusal) throw error;
    throw new Error(
      `${error.message} It may or may not have been done: look before you repeat it.`,
    );
  }
}

/** JSON, in which a whole number too long for JavaScript, a serial number say, keeps its digits. */
function parse(text) {
  if (!JSON.rawJSON || !/\d{16}/.test(text)) return JSON.parse(text);
  const tooLong = (value, source) => !Number.isSafeInteger(value) && /^-?\d+$/.test(source);
  return JSON.parse(text, (_, value, { source }) =>
    tooLong(value, source) ? JSON.rawJSON(source) : value,
  );
}

async function request(url, options) {
  let response, text;
  try {
    response = await fetch(url, { redirect: "manual", ...options });
    text = await response.text();
  } catch {
    throw new Error("The server does not answer.");
  }
  if (response.type === "opaqueredirect" || response.status === 401) {
    throw new Error("You are logged out. Reload the page.");
  }
  const type = response.headers.get("Content-Type") ?? "";
  if (response.ok && type.startsWith("application/json")) return parse(text);
  const message = type.startsWith("text/plain") ? text : `The server answers ${response.status}.`;
  throw response.status < 500 ? new Refusal(message) : new Error(message);
}
