// The wallet's credentials: keeping them, and drawing them as text.

import { make } from "/app/style/dom.js";
import { fromBase64 } from "./base64.js";
import { ask } from "./engine.js";
import { factRows, reasonText } from "./shell.js";
import { getAll, put } from "./store.js";

/** @import {Card, Summary} from "./engine.js" */
/** @typedef {{code: string, summary: Summary, added: number}} Kept */

/** @returns {Promise<Kept[]>} by holder, and then the newest first */
export async function kept() {
  /** @type {Kept[]} */
  const all = await getAll("cards");
  return all.sort((a, b) => compareHolders(a.summary, b.summary) || b.added - a.added);
}

/**
 * Saves all of the cards or none.
 * @param {Card[]} cards
 * @returns {Promise<number>} how many were not there before
 */
export async function keep(cards) {
  const known = new Set((await kept()).map(({ summary }) => summary.id));
  const entries = Object.fromEntries(cards.flatMap(({ code, summary }) => (summary ? [[summary.id, { code, summary, added: Date.now() }]] : [])));
  await put("cards", entries);
  navigator.storage?.persist?.().catch(() => {}); // a browser may decline
  return Object.keys(entries).filter((id) => !known.has(id)).length;
}

/**
 * Verifies a code under the trust of this moment.
 * @param {string} code In base64.
 */
export async function verify(code) {
  const { cards = [] } = await ask({ do: "describe" }, fromBase64(code));
  return cards[0];
}

/** @param {Summary} summary */
export const holderOf = (summary) => summary.name || "No name";

/**
 * Gives 0 for two spellings of a name that differ in case, accents or punctuation, as formats do.
 * @param {Summary} a
 * @param {Summary} b
 */
export const compareHolders = (a, b) => holderOf(a).localeCompare(holderOf(b), "en", { sensitivity: "base", ignorePunctuation: true });

/** @param {Card} card */
export function badge({ reason, summary }) {
  if (reason === "ok") return summary?.signed ? make("span", { class: "badge good" }, "Genuine") : make("span", { class: "badge idle" }, "Has no signature to check");
  return make("span", { class: `badge ${["not_yet_valid", "trust_stale", "clock_wrong"].includes(reason) ? "warn" : "bad"}` }, reasonText(reason));
}

/**
 * @param {Summary} summary
 * @param {Card} [checked]
 */
export function sheet(summary, checked) {
  return make("div", { class: "card pass", "data-kind": summary.kind }, make("div", { class: "stack" },
    make("div", {}, make("p", { class: "faint" }, summary.title), make("h3", { class: "name", dir: "auto" }, holderOf(summary))),
    checked ? make("p", {}, badge(checked)) : "",
    checked?.message ? make("p", {}, checked.message) : "",
    make("dl", { class: "facts" }, ...factRows(summary.facts))));
}
