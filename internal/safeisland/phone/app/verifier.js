// The verifier: one traveller's codes, and the gate's verdict on them.

import { byId, fill, make } from "/app/style/dom.js";
import { sentence, splitMessage, words } from "/app/style/words.js";
import { isScanning, scan, stopCamera } from "./camera.js";
import { ask } from "./engine.js";
import { complain, events, factRows, note, onClick, onFiles, reasonText, refresh, start, status } from "./shell.js";

/** @import {Verdict} from "./engine.js" */

/** A verdict names a person, and a green is for that moment alone, so none stays for longer. */
const SHOWN_FOR = 120_000;

/** @type {Verdict | undefined} */
let current;
/** Counts travellers, so that an answer about an earlier one is dropped. */
let traveller = 0;
let expiry = 0;

/** @param {Verdict} verdict */
function headline({ result, reason, progress, next = [] }) {
  if (result !== "pending") return reasonText(reason);
  if (progress) return "Reading the code";
  return next.length > 0 ? `Now scan: ${next.map((what) => words(what).toLowerCase()).join(" or ")}` : reasonText(reason);
}

/** @param {Verdict} verdict */
function details({ result, message, holder, issuer, kind, checks, warnings, case: rules }) {
  const [, accepted] = splitMessage(message);
  const facts = factRows([
    ["Born", holder?.birth_date], ["Document", holder?.document_number], ["Proof", kind && words(kind)],
    ["Issuer", [issuer?.name, issuer?.country].filter(Boolean).join(" · ")], ["Rules for", rules],
  ]);
  const steps = checks.map(({ name, ok, detail = "" }) => make("li", {}, make("span", { class: `badge ${ok ? "good" : "bad"}` }, `${words(name)}${ok ? "" : " failed"}`), " ", detail));
  return [
    holder && make("div", { class: "card stack" }, make("p", { id: "holder", class: "name", dir: "auto" }, holder.name ?? "No name"), make("dl", { class: "facts" }, ...facts),
      result === "green" ? make("p", { class: "faint" }, "Compare this with the traveller’s ID.") : ""),
    warnings.length > 0 && note("warn", ...warnings),
    accepted && make("div", { class: "card stack" }, make("h3", {}, "What would have passed"), make("p", {}, sentence(accepted))),
    result !== "pending" && make("details", { class: "card" }, make("summary", {}, "Checks"), make("ul", { class: "checks" }, ...steps)),
  ].filter((part) => part instanceof Node);
}

function render() {
  const final = Boolean(current && current.result !== "pending");
  const { dataset } = byId("verdict");
  if (current) {
    const { progress } = current;
    Object.assign(dataset, { result: current.result, reason: current.reason });
    fill("verdict", make("h3", {}, headline(current)), make("p", {}, splitMessage(current.message)[0]),
      progress ? make("progress", { value: String(progress.have), max: String(progress.total), "aria-label": "Parts read" }) : "");
  } else {
    delete dataset.result;
    delete dataset.reason;
    byId("verdict").replaceChildren();
  }
  fill("details", ...(current && !current.progress ? details(current) : []));
  byId("welcome").hidden = isScanning() || Boolean(current);
  byId("scan").hidden = isScanning() || final;
  byId("choose").hidden = final;
  byId("next").hidden = !final;
  byId("another").hidden = current?.result !== "red";
  byId("stop").hidden = final || !(isScanning() || current);
}

/** @param {Verdict} verdict */
function show(verdict) {
  current = verdict;
  clearTimeout(expiry);
  const pending = verdict.result === "pending";
  expiry = setTimeout(forget, pending ? (status?.timeout_seconds ?? 0) * 1000 : SHOWN_FOR);
  if (!pending) {
    stopCamera();
    if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(verdict.result === "green" ? 80 : [150, 80, 150]);
  }
  if (verdict.reason === "unknown_signer" || verdict.reason === "trust_stale") refresh();
  render();
}

/** Forgets the traveller, so that the next cannot pass on their codes. */
function forget() {
  traveller++;
  current = undefined;
  clearTimeout(expiry);
  ask({ do: "reset" }).catch(complain);
  render();
}

async function startScanning() {
  fill("notice");
  const scanning = scan(async (frame, width) => {
    const asked = traveller;
    const { verdict } = await ask({ do: "check", width }, frame);
    if (verdict && asked === traveller) show(verdict);
  });
  render();
  await scanning.finally(render);
}

let usesCamera = true;

function cancel() {
  stopCamera();
  forget();
}

onClick("scan", () => {
  usesCamera = true;
  return startScanning();
});
onClick("next", () => {
  forget();
  return usesCamera && startScanning();
});
onClick("another", () => {
  current = undefined;
  return usesCamera ? startScanning() : render();
});
onClick("stop", cancel);
events.addEventListener("leave", cancel);
events.addEventListener("trust", () => fill("rules", ...(status?.rules ?? []).map((line) => make("li", {}, line))));

onFiles(async (files) => {
  stopCamera();
  usesCamera = false;
  if (current?.result === "green") forget();
  if (current?.result === "red") current = undefined;
  render();
  const asked = traveller;
  for (const file of files) {
    const { verdict } = await ask({ do: "check" }, file);
    if (asked !== traveller) break;
    if (verdict) show(verdict);
    if (verdict?.result === "green") break;
  }
  fill("notice");
});

start();
