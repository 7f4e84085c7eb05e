// The page's side of the worker. The types are those of the Go package engine, with bytes in base64.

/**
 * @typedef {{do: "status" | "refresh" | "reset" | "check" | "receive" | "describe" | "draw", width?: number, relay?: string}} Request
 * @typedef {{made: string, age_seconds: number, stale: boolean, problems: string[], keys: number, version: string, digest: string,
 *   relays: string[], rules: string[], policy_version: string, timeout_seconds: number}} Status
 * @typedef {{have: number, total: number}} Progress
 * @typedef {{result: "green" | "red" | "pending", reason: string, message: string, case?: string, next?: string[], progress?: Progress, kind?: string,
 *   issuer?: {name?: string, country?: string}, holder?: {name?: string, birth_date?: string, document_number?: string},
 *   checks: {name: string, ok: boolean, detail?: string}[], warnings: string[]}} Verdict
 * @typedef {{id: string, kind: string, name: string, title: string, detail: string, facts: [string, string][], signed: boolean, splits: boolean}} Summary
 * @typedef {{code: string, reason: string, message?: string, keep: boolean, summary?: Summary}} Card
 * @typedef {{status?: Status, verdict?: Verdict, used?: object, cards?: Card[], missing?: Progress & {message: string},
 *   drawing?: {pictures: string[], seconds?: number}}} Answer
 */

/** Gets "waiting" while the server builds the module, and "stopped" if the worker has ended. */
export const engineEvents = new EventTarget();

const worker = new Worker("/app/worker.js", { type: "module" });

/** @type {Map<number, {resolve(answer: Answer): void, reject(error: Error): void}>} */
const open = new Map();
let lastID = 0;
/** @type {Error | undefined} */
let stopped;

function stop() {
  stopped = new Error("the app has stopped; close it and open it again");
  for (const { reject } of open.values()) reject(stopped);
  open.clear();
  engineEvents.dispatchEvent(new Event("stopped"));
}

worker.addEventListener("error", stop);
worker.addEventListener("message", ({ data: message }) => {
  if (message.stopped) return stop();
  if (message.waiting) return void engineEvents.dispatchEvent(new Event("waiting"));
  const caller = open.get(message.id);
  open.delete(message.id);
  if (message.answer) caller?.resolve(message.answer);
  else caller?.reject(new Error(message.error));
});

/**
 * @param {Request} request
 * @param {Uint8Array<ArrayBuffer>} data The caller loses it.
 * @returns {Promise<Answer>}
 */
export function ask(request, data = new Uint8Array()) {
  return new Promise((resolve, reject) => {
    if (stopped) return reject(stopped);
    open.set(++lastID, { resolve, reject });
    worker.postMessage({ id: lastID, request, data }, [data.buffer]);
  });
}
