// The service worker. It keeps one whole version of the app, and answers for that version's files alone.
// A new version waits until the user takes it or closes the app, so no page mixes two.

/**
 * The server fills this in, with the hash of each file.
 * @type {{version: string, files: Record<string, string>}}
 */
const APP = { version: "", files: {} };

const PREFIX = "safeisland-app-";
const CACHE = PREFIX + APP.version;

/**
 * @typedef {Event & {request: Request, data: unknown, waitUntil(work: Promise<unknown>): void, respondWith(answer: Promise<Response>): void}} WorkerEvent
 * @typedef {{addEventListener(type: string, handle: (event: WorkerEvent) => void): void, skipWaiting(): Promise<void>, clients: {claim(): Promise<void>}}} Scope
 */
const scope = /** @type {Scope} */ (/** @type {unknown} */ (self));

/** @param {string} path */
const checked = (path) => new Request(path, { integrity: APP.files[path], cache: "no-cache" });

async function install() {
  const cache = await caches.open(CACHE);
  await cache.addAll(Object.keys(APP.files).map(checked));
}

async function activate() {
  for (const name of await caches.keys()) {
    if (name.startsWith(PREFIX) && name !== CACHE) await caches.delete(name);
  }
  await scope.clients.claim();
}

/** @param {string} path */
async function answer(path) {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(path, { ignoreVary: true });
  if (kept) return kept;
  // The browser has dropped it. If the server has moved on, its file is better than none until the update.
  await cache.add(checked(path)).catch(() => {});
  return (await cache.match(path, { ignoreVary: true })) ?? fetch(path);
}

scope.addEventListener("install", (event) => event.waitUntil(install()));
scope.addEventListener("activate", (event) => event.waitUntil(activate()));
scope.addEventListener("message", (event) => {
  if (event.data === "update") event.waitUntil(scope.skipWaiting());
});
scope.addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  const path = pathname.replace(/\/$/, "");
  if (event.request.method === "GET" && origin === location.origin && Object.hasOwn(APP.files, path)) event.respondWith(answer(path));
});
