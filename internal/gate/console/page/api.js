// The calls to the HTTP API. The token is kept for this tab only.

/**
 * The types are those of openapi.json, as far as the console uses them.
 * @typedef {object} Status
 * @property {string} gate
 * @property {boolean} ready
 * @property {string[]} problems
 * @property {"free" | "granted" | "closed"} lane
 * @property {string} [lane_closed]
 * @property {Flight} [flight]
 * @property {Red} [latest_red]
 * @property {{name: string, may: string[]}} client
 */

/** @typedef {{flights: string[], from?: string, to?: string, until: string, lapsed?: boolean}} Flight */
/** @typedef {{time: string, scanner: string, reason: string, message: string, case?: string, accepted_text?: string}} Red */

const READ_TIMEOUT_MS = 4000;
const ACTION_TIMEOUT_MS = 15_000;

/** @type {Record<string, string>} Words for the errors whose remedy, as the API gives it, is for a programmer. */
const FOR_AGENTS = {
  nothing_to_release: "There is no green to give back: the latest was given back already, or there has been none.",
};

/** An error that the gate answered with. After any other error, it is unknown whether the gate acted. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("token"),
  /** @param {string} value */
  set: (value) => sessionStorage.setItem("token", value),
  forget: () => sessionStorage.removeItem("token"),
};

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @param {Record<string, string>} [headers]
 */
export async function call(method, path, body, headers) {
  const response = await fetch(path, {
    method,
    headers: { Authorization: `Bearer ${token.get()}`, ...(body && { "Content-Type": "application/json" }), ...headers },
    body: body && JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(method === "GET" ? READ_TIMEOUT_MS : ACTION_TIMEOUT_MS),
  });
  const answer = response.status === 204 ? undefined : await response.json();
  if (!response.ok) throw new Refusal(response.status, FOR_AGENTS[answer.code] ?? answer.detail);
  return answer;
}

/** A later press is taken to be for another person. */
const RETRY_WITHIN_MS = 60_000;

/** @type {{key: string, why: string, time: number} | undefined} */
let unanswered;

/**
 * Lets one person through. If the last attempt got no answer, this one repeats its key, so that the lane opens once.
 * @param {string} why
 */
export async function override(why) {
  if (unanswered?.why !== why || Date.now() - unanswered.time > RETRY_WITHIN_MS) unanswered = { key: crypto.randomUUID(), why, time: Date.now() };
  try {
    const event = await call("POST", "/v1/override", { why }, { "Idempotency-Key": unanswered.key });
    unanswered = undefined;
    return /** @type {{time: string}} */ (event);
  } catch (error) {
    if (error instanceof Refusal && error.status === 409) unanswered = undefined;
    throw error;
  }
}
