// The traveller's screen. The daemon decides what is shown and for how long;
// the page decides only the language, and that a silent daemon is out of service.

import { byId, make } from "/style/dom.js";
import { connect } from "./link.js";
import { preview } from "./preview.js";
import { animate, announce, fit, phrase, render } from "./render.js";
import { sound, resumeAudio } from "./tones.js";

/** @import {Heartbeat, Setup, View} from "./types.js" */

/** How long a traveller's choice of language outlasts their touch. */
const CHOICE_MS = 60_000;

/** @type {View} */
const CLOSED = { state: "closed", symbol: "closed", title: "titles.closed", cause: "screen.closed", advice: "advice.elsewhere" };

/** @type {Setup | undefined} */
let setup;
/** @type {Heartbeat} */
let shown = { sent_ms: 0, gate: "", camera: false, view: CLOSED };
let chosen = "";
let forgetChoice = 0;

/** @param {string | null} tag */
function localeOf(tag) {
  const language = setup?.book.find((each) => each.tag.toLowerCase() === tag?.toLowerCase());
  const fallback = setup?.book[0];
  return language && fallback && { language, fallback };
}

function draw() {
  if (!setup) return;
  const usual = localeOf(new URLSearchParams(location.search).get("lang")) ?? localeOf(setup.language);
  const locale = localeOf(chosen) ?? usual;
  if (!locale) return;
  const second = localeOf(setup.second_language);
  document.title = phrase(locale, "screen.heading").textContent ?? "";
  byId("heading").replaceChildren(phrase(locale, "screen.heading"));
  byId("flight").textContent = shown.flight ?? "";
  byId("gate").replaceChildren(shown.gate ? phrase(locale, "screen.gate", shown) : "");
  byId("preview").setAttribute("aria-label", phrase(locale, "screen.camera").textContent ?? "");
  byId("languages").setAttribute("aria-label", phrase(locale, "screen.languages").textContent ?? "");
  for (const button of byId("languages").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", String(button.lang === locale.language.tag));
  }
  render(shown.view, locale, second?.language === locale.language ? undefined : second);
}

/** @param {string} tag "" for the usual language */
function choose(tag) {
  chosen = tag;
  clearTimeout(forgetChoice);
  if (tag) forgetChoice = setTimeout(choose, CHOICE_MS, "");
  draw();
  announce();
}

/** @param {Setup} fresh */
function applySetup(fresh) {
  if (setup && setup.edition !== fresh.edition) location.reload();
  setup = fresh;
  const buttons = fresh.languages.map((tag) => {
    const button = make("button", { type: "button", lang: tag }, localeOf(tag)?.language.name ?? tag);
    button.addEventListener("click", () => choose(tag));
    return button;
  });
  byId("languages").replaceChildren(...buttons);
  byId("languages").hidden = buttons.length < 2;
  byId("try").hidden = !fresh.demo || window.top !== window;
  byId("logo").hidden = !fresh.logo;
  if (fresh.logo) byId("logo").setAttribute("src", "/logo");
  if (fresh.sound) resumeAudio();
  draw();
}

/** @param {Heartbeat} beat */
function show(beat) {
  const before = shown;
  const { view } = beat;
  shown = beat;
  const showCamera = beat.camera && (view.state === "ready" || view.state === "pending");
  document.body.classList.toggle("aiming", showCamera);
  preview(showCamera);
  if (view.title === before.view.title && view.serial === before.view.serial) {
    if (beat.gate !== before.gate || beat.flight !== before.flight || beat.camera !== before.camera) draw();
    return;
  }
  if (["green", "override"].includes(before.view.state) && view.state === "ready") chosen = ""; // that traveller has gone
  draw();
  announce();
  animate(view);
  if (setup?.sound) sound(view.state);
}

addEventListener("resize", fit);
addEventListener("click", () => setup?.sound && resumeAudio());
connect({ setup: applySetup, beat: show, lost: () => show({ ...shown, camera: false, view: CLOSED }) });
