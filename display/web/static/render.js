// Puts a view on the screen.

import { byId, make } from "./dom.js";

/** @import {Language, View} from "./types.js" */

/**
 * @typedef {object} Voice
 * @property {Language} language
 * @property {Language} fallback Stands in for a phrase that the language lacks.
 */

/**
 * Returns a phrase as an element that is marked with the language it is really in.
 * @param {Voice} voice
 * @param {string} key
 * @param {{gate?: string, next?: string[], progress?: View["progress"]}} facts
 */
export function phrase({ language, fallback }, key, facts = {}) {
  const spoken = key in language.words ? language : fallback;
  const next = (facts.next ?? []).map((item) => spoken.words[item] ?? fallback.words[item] ?? "");
  /** @type {Record<string, string | number | undefined>} */
  const values = {
    ...facts.progress,
    gate: `\u2068${facts.gate}\u2069`, // isolated, so that "A12" keeps its order in Arabic
    next: next.length > 0 ? new Intl.ListFormat(spoken.tag, { type: "disjunction" }).format(next) : "",
  };
  const text = (spoken.words[key] ?? "").replace(/\{(\w+)\}/g, (_, name) => String(values[name] ?? ""));
  return make("span", { lang: spoken.tag, dir: spoken.direction }, text);
}

/**
 * @param {View} view
 * @param {Voice} voice
 * @param {Voice} [second] Stands under the first.
 */
export function render(view, voice, second) {
  document.documentElement.lang = voice.language.tag;
  document.documentElement.dir = voice.language.direction;
  document.body.dataset.state = view.state;
  byId("symbol").setAttribute("href", `#symbol-${view.symbol}`);

  for (const part of /** @type {const} */ (["title", "cause", "advice"])) {
    const key = view[part];
    byId(part).hidden = !key;
    byId(part).replaceChildren(key ? phrase(voice, key, view) : "");
  }
  byId("second").hidden = !second;
  if (second) {
    byId("second").dir = second.language.direction;
    byId("second-title").replaceChildren(phrase(second, view.title));
    byId("second-text").replaceChildren(phrase(second, view.cause, view), " ", phrase(second, view.advice ?? "", view));
  }
  byId("holder").hidden = !view.holder;
  byId("holder-text").replaceChildren(...(view.holder ?? []).map((part) => make("bdi", {}, part)));
  renderProgress(view, voice);
  fit();
}

/**
 * @param {View} view
 * @param {Voice} voice
 */
function renderProgress({ progress, cause }, voice) {
  const bar = byId("progress");
  bar.hidden = !progress;
  if (!progress) return;
  bar.setAttribute("aria-valuenow", String(progress.have));
  bar.setAttribute("aria-valuemax", String(progress.total));
  bar.setAttribute("aria-label", phrase(voice, cause, { progress }).textContent ?? "");
  const steps = Math.min(progress.total, 20);
  const done = Math.floor((steps * progress.have) / progress.total);
  bar.replaceChildren(...Array.from({ length: steps }, (_, i) => make("i", { class: i < done ? "done" : "" })));
}

/** Shrinks the words until they fit: an operator's own may be of any length. */
export function fit() {
  const room = byId("room");
  const words = byId("words");
  for (let percent = 100; percent >= 40; percent -= 5) {
    words.style.setProperty("--fit", String(percent / 100));
    if (words.offsetHeight <= room.clientHeight && words.scrollWidth <= words.clientWidth) return;
  }
}

/**
 * Tells a screen reader, even if the words are as before. It leaves the holder
 * out, since a kiosk may speak aloud.
 */
export function announce() {
  const sentences = ["title", "cause", "advice"].map((id) => make("p", {}, ...byId(id).cloneNode(true).childNodes));
  byId("announcement").replaceChildren(...sentences);
}

/**
 * Starts the entrance, and the bar that runs out with the hold.
 * @param {View} view
 */
export function animate(view) {
  byId("hold").style.setProperty("--hold", `${view.hold_ms ?? 0}ms`);
  document.body.classList.remove("entering");
  void document.body.offsetWidth; // a layout between the two restarts the animations
  document.body.classList.add("entering");
}
