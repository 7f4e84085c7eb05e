// Specimens: what to expect of each, and its code in small and in large.

import { byId, fill, make } from "/style/dom.js";
import { TONES } from "./turnstile.js";

/** @typedef {{name: string, title: string, text: string, symbology: string, result: string, reason: string}} Specimen */

/** @type {Record<string, string>} */
const REASONS = {
  ok: "accepted",
  policy: "genuine, but not enough",
  more_needed: "until all parts are read",
  bad_signature: "wrong signature",
  expired: "out of date",
  revoked: "revoked",
  signer_revoked: "signer revoked",
};

/** @param {string} text */
const capital = (text) => text[0].toUpperCase() + text.slice(1);

/**
 * @param {Specimen} specimen
 * @param {string} why
 */
export const expectation = ({ result }, why) => ["Expect ", make("strong", { class: TONES[result] }, result), `: ${why}`];

/** @param {Specimen} specimen */
const code = ({ name, text, symbology }, alt = "") =>
  symbology ? make("img", { src: `/demo/specimens/${name}.png`, alt, class: symbology }) : make("span", { class: "zone" }, text);

/**
 * Returns a small code that opens large.
 * @param {Specimen} specimen
 * @param {string} why
 * @param {() => void} opened
 */
export function thumbnail(specimen, why, opened) {
  const small = specimen.symbology ? code(specimen) : make("span", {});
  const button = make("button", { type: "button", class: "thumbnail", "aria-label": `Enlarge ${specimen.title}`, title: "Enlarge" }, small);
  button.addEventListener("click", () => {
    fill("large-title", capital(specimen.title));
    fill("large-code", code(specimen, "The specimen’s barcode"));
    fill("large-expect", ...expectation(specimen, why));
    /** @type {HTMLDialogElement} */ (byId("large")).showModal();
    opened();
  });
  return button;
}

/**
 * @param {Specimen[]} specimens Each is titled "format, what it shows".
 * @param {(text: string) => void} scan
 * @param {() => void} opened
 */
export function listSpecimens(specimens, scan, opened) {
  /** @type {Map<string, HTMLElement>} */
  const lists = new Map();
  for (const specimen of specimens) {
    const [format, ...rest] = specimen.title.split(", ");
    const why = REASONS[specimen.reason] ?? specimen.reason;
    const label = make("b", {}, make("span", { class: "unseen" }, `${format}: `), capital(rest.join(", ") || format));
    const button = make("button", { type: "button", id: specimen.name, class: "scan" }, label, make("small", {}, ...expectation(specimen, why)));
    button.addEventListener("click", () => scan(specimen.text));
    const list = lists.get(format) ?? make("div", { class: "samples" });
    lists.set(format, list);
    list.append(make("div", {}, thumbnail(specimen, why, opened), button));
  }
  for (const [format, list] of lists) byId("specimens").append(make("h3", {}, format), list);
}
