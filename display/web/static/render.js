// Renders a view of the traveller's screen.

import { byId, make } from "/style/dom.js";

/** @import {Language, Requirement, View} from "./types.js" */

/**
 * @typedef {object} Locale
 * @property {Language} language
 * @property {Language} fallback Supplies any phrase that the language lacks.
 */

/**
 * Returns a phrase as an element that is marked with the language it is really in.
 * @param {Locale} locale
 * @param {string} key
 * @param {{gate?: string, next?: string[], progress?: View["progress"]}} facts
 */
export function phrase({ language, fallback }, key, facts = {}) {
  const source = key in language.words ? language : fallback;
  const next = (facts.next ?? []).map((item) => source.words[item] ?? fallback.words[item] ?? "");
  /** @type {Record<string, string | number | undefined>} */
  const values = {
    ...facts.progress,
    gate: `\u2068${facts.gate}\u2069`, // isolated, so that "A12" keeps its order in Arabic
    next: next.length > 0 ? new Intl.ListFormat(source.tag, { type: "disjunction" }).format(next) : "",
  };
  const text = (source.words[key] ?? "").replace(/\{(\w+)\}/g, (_, name) => String(values[name] ?? ""));
  return make("span", { lang: source.tag, dir: source.direction }, text);
}

/**
 * Returns the sentence that says what would have passed.
 * @param {Locale} locale
 * @param {Requirement[][]} ways
 */
function accepted({ language, fallback }, ways) {
  const source = "accepted.list" in language.words ? language : fallback;
  /** @type {(key: string, values?: Record<string, string>) => string} */
  const fill = (key, values = {}) => {
    const name = key.replaceAll("-", "_");
    return (source.words[name] ?? fallback.words[name] ?? "").replace(/\{(\w+)\}/g, (_, field) => values[field] ?? "");
  };
  /** @type {(type: "conjunction" | "disjunction", items: string[]) => string} */
  const list = (type, items) => new Intl.ListFormat(source.tag, { type }).format(items);
  /** @type {(unit: string, count?: number) => string} */
  const span = (unit, count) => (count ? new Intl.NumberFormat(source.tag, { style: "unit", unit, unitDisplay: "long" }).format(count) : "");
  /** @param {Requirement} needed */
  const describe = ({ kind, method, diseases = [], flights, min_days, max_days, max_minutes = 0 }) => {
    const what = fill(`accepted.${flights ? "flights" : (method ?? kind)}`, {
      diseases: list("disjunction", diseases.map((id) => fill(`diseases.${id}`))),
      flights: list("disjunction", flights ?? []),
    });
    const least = span("day", min_days);
    const most = span("day", max_days) || (max_minutes % 60 ? span("minute", max_minutes) : span("hour", max_minutes / 60));
    if (!least && !most) return what;
    if (least && most) return fill("accepted.between", { what, least, most });
    return fill(least ? "accepted.at_least" : "accepted.at_most", { what, least, most });
  };
  const all = list("disjunction", ways.map((way) => list("conjunction", way.map(describe))));
  return make("span", { lang: source.tag, dir: source.direction }, fill("accepted.list", { ways: all }));
}

/**
 * @param {View} view
 * @param {Locale} locale
 * @param {Locale} [second] Shown below the first.
 */
export function render(view, locale, second) {
  document.documentElement.lang = locale.language.tag;
  document.documentElement.dir = locale.language.direction;
  document.body.dataset.state = view.state;
  byId("symbol").setAttribute("href", `#symbol-${view.symbol}`);

  for (const part of /** @type {const} */ (["title", "cause", "advice"])) {
    const key = view[part];
    byId(part).hidden = !key;
    byId(part).replaceChildren(key ? phrase(locale, key, view) : "");
  }
  byId("accepted").hidden = !view.accepted;
  byId("accepted").replaceChildren(view.accepted ? accepted(locale, view.accepted) : "");
  byId("second").hidden = !second;
  if (second) {
    byId("second").dir = second.language.direction;
    byId("second-title").replaceChildren(phrase(second, view.title));
    byId("second-text").replaceChildren(phrase(second, view.cause, view), " ", phrase(second, view.advice ?? "", view));
    if (view.accepted) byId("second-text").append(" ", accepted(second, view.accepted));
  }
  byId("holder").hidden = !view.holder;
  byId("holder-text").replaceChildren(...(view.holder ?? []).map((part) => make("bdi", {}, part)));
  renderProgress(view, locale);
  fit();
}

/**
 * @param {View} view
 * @param {Locale} locale
 */
function renderProgress({ progress, cause }, locale) {
  const bar = byId("progress");
  bar.hidden = !progress;
  if (!progress) return;
  bar.setAttribute("aria-valuenow", String(progress.have));
  bar.setAttribute("aria-valuemax", String(progress.total));
  bar.setAttribute("aria-label", phrase(locale, cause, { progress }).textContent ?? "");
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
 * Announces the view to a screen reader, even if unchanged. It leaves the holder
 * out, since a kiosk may speak aloud.
 */
export function announce() {
  const sentences = ["title", "cause", "accepted", "advice"].map((id) => make("p", {}, ...byId(id).cloneNode(true).childNodes));
  byId("announcement").replaceChildren(...sentences);
}

/**
 * Starts the entry animation, and the bar that counts down the hold time.
 * @param {View} view
 */
export function animate(view) {
  byId("hold").style.setProperty("--hold", `${view.hold_ms ?? 0}ms`);
  document.body.classList.remove("entering");
  void document.body.offsetWidth; // a layout between the two restarts the animations
  document.body.classList.add("entering");
}
