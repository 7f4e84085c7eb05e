// Runs the WebAssembly module off the page's thread, and keeps its trust current.

import { get, put } from "./store.js";

/** @import {Answer, Request} from "./engine.js" */

/** @type {{Go: new () => {importObject: WebAssembly.Imports, run(instance: WebAssembly.Instance): Promise<void>}, sealgate(request: string, data: Uint8Array): Promise<[string, Uint8Array]>}} */
const runtime = /** @type {any} */ (globalThis);
const GLUE = "/app/wasm_exec.js";
const TRUST_TIMEOUT = 120_000;

async function loadModule() {
  const download = () => fetch("/app/sealgate.wasm").catch(() => Promise.reject(new Error("the app could not be downloaded; connect to the internet")));
  let response = await download();
  for (; response.status === 503; response = await download()) {
    postMessage({ waiting: true });
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
  if (!response.ok) throw new Error((await response.text()).slice(0, 200));
  await import(GLUE);
  const go = new runtime.Go();
  const { instance } = await WebAssembly.instantiateStreaming(response, go.importObject);
  go.run(instance).finally(() => postMessage({ stopped: true }));
}

/**
 * @param {object} request
 * @param {Uint8Array} data
 * @returns {Promise<[Answer, Uint8Array]>}
 */
async function call(request, data = new Uint8Array()) {
  const [text, output] = await runtime.sealgate(JSON.stringify({ ...request, at: new Date() }), data);
  const answer = JSON.parse(text);
  if (answer.error) throw new Error(answer.error);
  return [answer, output];
}

const status = async () => (await call({ do: "status" }).catch(() => []))[0]?.status;

/**
 * Keeps the app's other tabs out meanwhile.
 * @template T
 * @param {string} name
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
const alone = (name, work) => (navigator.locks ? navigator.locks.request(name, work) : work());

/** Takes the stored trust, which another tab may have renewed. It has its key, so it outlasts an update that brings a new one. */
async function takeStored() {
  const stored = await get("settings", "trust");
  if (!stored || stored.made === (await status())?.made) return;
  await call({ do: "trust", key: stored.key, relay: location.origin }, stored.file).catch(() => {}); // the next download replaces it
}

/** @param {string} path */
async function download(path) {
  let response;
  try {
    response = await fetch(path, { signal: AbortSignal.timeout(TRUST_TIMEOUT) });
    if (response.ok) return new Uint8Array(await response.arrayBuffer());
  } catch {
    throw new Error("the server cannot be reached");
  }
  throw new Error(`the server answered with status ${response.status}`);
}

async function refresh() {
  const key = new TextDecoder().decode(await download("/app/key.txt"));
  const sent = await download(`/app/trust?have=${(await status())?.digest ?? ""}`);
  await alone("trust", async () => {
    await takeStored();
    const [, file] = await call({ do: "trust", key, relay: location.origin }, sent);
    await put("settings", { trust: { key, file, made: (await status())?.made } });
  });
}

/**
 * @param {Uint8Array} rgba
 * @returns {Uint8Array} the same memory, with a byte a pixel
 */
function toGrey(rgba) {
  const pixels = rgba.length / 4;
  for (let i = 0, at = 0; i < pixels; i++, at += 4) rgba[i] = (77 * rgba[at] + 150 * rgba[at + 1] + 29 * rgba[at + 2]) >> 8;
  return rgba.subarray(0, pixels);
}

const started = loadModule().then(takeStored);
started.catch(() => {}); // each request reports it

/**
 * @param {Request} request
 * @param {Uint8Array} data
 * @returns {Promise<Answer>}
 */
async function handle(request, data) {
  await started;
  if (request.width) data = toGrey(data);
  switch (request.do) {
    case "refresh":
      await refresh();
      return {};
    case "status":
      return { status: await status() };
    case "check":
      return alone("used", async () => {
        const [answer] = await call({ ...request, used: await get("settings", "used") }, data);
        if (answer.used) await put("settings", { used: answer.used });
        return answer;
      });
    default:
      return (await call(request, data))[0];
  }
}

addEventListener("message", ({ data: { id, request, data } }) => {
  handle(request, data).then(
    (answer) => postMessage({ id, answer }),
    (error) => postMessage({ id, error: error.message }),
  );
});
