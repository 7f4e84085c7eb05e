// What the wallet and the verifier share: screens, notices, files, the state of the trust, and updates.

import { banner, byId, fill, make } from "/app/style/dom.js";
import { clock, REASONS, sentence, words } from "/app/style/words.js";
import { stopCamera } from "./camera.js";
import { ask, engineEvents } from "./engine.js";

/** @import {Status} from "./engine.js" */

const REFRESH_EVERY = 5 * 60_000;
const MAX_FILE = 32 << 20;

/** Gets "trust" when the status was read again, and "leave" before a screen is closed. */
export const events = new EventTarget();

/** @type {Status | undefined} */
export let status;

/** @param {string} reason */
export const reasonText = (reason) => words(reason, { ...REASONS, trust_stale: "This phone’s trust is out of date", clock_wrong: "This phone’s clock is wrong" });

/** @param {unknown} error */
export const explain = (error) => sentence(error instanceof Error ? error.message : String(error)).replace(/\.?\s*$/, ".");

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/**
 * @param {"good" | "warn" | "bad" | "idle"} tone
 * @param {...string} lines
 */
export const note = (tone, ...lines) => make("div", { class: `banner ${tone}` }, ...lines.map((line) => make("p", {}, line)));

/** @param {[string, string | undefined][]} facts Those with no value are left out. */
export const factRows = (facts) => facts.flatMap(([label, value]) => (value ? [make("dt", {}, label), make("dd", { dir: "auto" }, value)] : []));

/** @param {unknown} error */
export const complain = (error) => fill("notice", note("bad", explain(error)));

/**
 * @param {string} id
 * @param {() => unknown} act Its error is shown.
 */
export const onClick = (id, act) => byId(id).addEventListener("click", () => void (async () => act())().catch(complain));

export let screen = "home";

/** @param {string} id */
function display(id) {
  events.dispatchEvent(new Event("leave"));
  stopCamera();
  screen = id;
  fill("notice");
  for (const section of document.querySelectorAll(".screen")) section.toggleAttribute("hidden", section.id !== id);
  byId("open-settings").hidden = id !== "home";
  byId("back").hidden = id === "home";
  byId(id).querySelector("h2")?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

/**
 * Shows a screen. From any but the first, the phone's Back goes to the first.
 * @param {string} id
 */
export function go(id) {
  if (id !== "home" && history.state !== "inner") history.pushState("inner", "");
  display(id);
}

/** @param {(data: Uint8Array<ArrayBuffer>[]) => Promise<void>} read */
export function onFiles(read) {
  const input = /** @type {HTMLInputElement} */ (byId("file"));
  for (const button of document.querySelectorAll("[data-choose-file]")) button.addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    const files = [...(input.files ?? [])];
    if (files.length === 0) return;
    try {
      if (files.some((file) => file.size > MAX_FILE)) throw new Error(`a file may have up to ${MAX_FILE >> 20} MB`);
      const contents = await Promise.all(files.map(async (file) => new Uint8Array(await file.arrayBuffer())));
      fill("notice", note("idle", "Reading…"));
      input.value = "";
      await read(contents);
    } catch (error) {
      input.value = "";
      complain(error);
    }
  });
}

/** @param {number} seconds */
function ago(seconds) {
  if (seconds < 60) return "just now";
  if (seconds < 7200) return `${counted(Math.floor(seconds / 60), "minute")} ago`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} hours ago` : `${Math.floor(seconds / 86400)} days ago`;
}

/** Why the last refresh failed, or "". */
let refreshProblem = "";

async function showTrust() {
  ({ status } = await ask({ do: "status" }));
  for (const button of document.querySelectorAll("[data-needs-trust]")) button.toggleAttribute("disabled", !status);
  if (status) {
    const age = `Trust updated ${ago(status.age_seconds)}`;
    const problems = [...status.problems.map(explain), ...(refreshProblem ? [refreshProblem] : [])];
    const calm = make("span", { class: `badge ${refreshProblem ? "idle" : "good"}` }, refreshProblem ? `${age} · offline` : age);
    const refused = refreshProblem.includes("refused");
    fill("trust", status.problems.length > 0 || refused ? banner(status.stale ? "bad" : "warn", age, problems) : calm);
    fill("trust-facts", ...factRows([
      ["Updated", sentence(ago(status.age_seconds))], ["Last fetched", clock(status.made, "short")], ["Keys", String(status.keys)],
      ["Trust version", status.version], ["Rules version", status.policy_version], ["Problems", problems.join(" ")],
    ]));
    Object.assign(byId("trust").dataset, { version: status.version, stale: status.stale });
    document.body.dataset.ready = "";
  } else if (refreshProblem) {
    fill("trust", banner("bad", "No trusted issuers yet", [refreshProblem, "Nothing can be checked until they have been fetched once."]));
  }
  events.dispatchEvent(new Event("trust"));
}

/** @type {Promise<void> | undefined} */
let refreshing;

/** Fetches the server's trust. After a failure the old trust stays, and goes on ageing. */
export function refresh() {
  return (refreshing ??= (async () => {
    refreshProblem = await ask({ do: "refresh" }).then(() => "", explain);
    await showTrust().catch(complain);
    refreshing = undefined;
    if (!refreshProblem.includes("reached")) keepOffline();
  })());
}

/** @param {ServiceWorkerRegistration} registration */
function offerUpdate(registration) {
  byId("update").hidden = !(registration.waiting && navigator.serviceWorker.controller);
  byId("take-update").onclick = () => {
    if (!registration.waiting) return location.reload(); // another tab has taken it
    navigator.serviceWorker.addEventListener("controllerchange", () => location.reload());
    registration.waiting.postMessage("update");
  };
}

/** Installs the app's files, or looks for newer ones. */
async function keepOffline() {
  try {
    const registration = await navigator.serviceWorker.register("/app/sw.js", { scope: "/" });
    const watch = () => registration.installing?.addEventListener("statechange", () => offerUpdate(registration));
    registration.onupdatefound = watch;
    watch();
    offerUpdate(registration);
    await registration.update();
  } catch {
    // The settings say whether the app works offline, and the next refresh tries again.
  }
}

function offerInstallation() {
  addEventListener("beforeinstallprompt", (event) => {
    byId("install").hidden = false;
    byId("install").onclick = () => {
      byId("install").hidden = true;
      /** @type {Event & {prompt(): void}} */ (event).prompt();
    };
  });
  fill("offline", navigator.serviceWorker ? "The app is not yet saved for use without a network." : "The app works without a network only if it is opened over https.");
  navigator.serviceWorker?.ready.then((registration) => {
    fill("offline", "The app works without a network.");
    document.body.dataset.offlineReady = "";
    offerUpdate(registration);
  });
}

export async function start() {
  history.replaceState(null, "");
  addEventListener("popstate", () => display("home"));
  for (const button of document.querySelectorAll("[data-home]")) button.addEventListener("click", () => go("home"));
  onClick("open-settings", () => go("settings"));
  onClick("refresh", async () => {
    await refreshing;
    await refresh();
  });
  offerInstallation();
  fill("trust", make("span", { class: "badge idle" }, "Starting…"));
  engineEvents.addEventListener("waiting", () => fill("trust", banner("idle", "The server is preparing the app", ["It does so once, in a minute or two."])));
  engineEvents.addEventListener("stopped", () => showTrust().catch(complain));
  try {
    await showTrust();
  } catch (error) {
    return fill("trust", banner("bad", "The app cannot start", [explain(error)]));
  }
  addEventListener("online", refresh);
  document.addEventListener("visibilitychange", () => document.hidden || showTrust().then(refresh, complain));
  setInterval(refresh, REFRESH_EVERY);
  setInterval(() => showTrust().catch(complain), 30_000);
  await refresh();
}
