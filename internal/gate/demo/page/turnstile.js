// The drawn turnstile, and the words under it. Both show only what the gate reports.

import { byId, fill, make } from "/style/dom.js";

/** @import {Verdict} from "/static/overview.js" */
/**
 * @typedef {object} View
 * @property {string} journey Whose rules the gate has; empty for the default ones.
 * @property {number} scans
 * @property {Verdict} [verdict] The latest.
 * @property {{state: "free" | "granted" | "closed", counts: Record<"passed" | "timeout" | "overrides", number>}} lane
 */

/** @type {Record<string, string>} */
export const TONES = { green: "good", pending: "warn", red: "bad" };

const STATES = {
  free: ["idle", "The turnstile is locked"],
  granted: ["good", "The turnstile is open for one person"],
  closed: ["bad", "The lane is closed"],
};
const SCREEN_WIDTH = 800;

const scene = byId("scene");

/** @param {Verdict} verdict */
function describe({ result, reason, message, checks, elapsed_us }) {
  const failed = result === "pending" ? "warn" : "bad";
  const marks = checks.map(({ name, ok }) =>
    make("span", { class: `badge ${ok ? "good" : failed}`, role: "img", "aria-label": `${name} ${ok ? "passed" : "not passed"}` }, name),
  );
  return [
    make("p", {}, make("strong", { class: TONES[result] }, `${result.toUpperCase()} `), message),
    make("p", { class: "checks" }, ...marks, make("span", { class: "faint" }, `“${reason}” in ${(elapsed_us / 1000).toFixed(2)} ms`)),
  ];
}

/**
 * @param {string} tone
 * @param {string} text
 */
export const say = (tone, text) => fill("answer", make("p", { class: tone }, text));

/** Forgets the last traveller's verdict. */
export function clear() {
  delete scene.dataset.lamp;
  say("faint", "Click the turnstile, or the next step. What the gate finds appears here.");
}

function walkThrough() {
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  const beyond = "translateY(-70px) scale(0.6)";
  byId("traveller").animate(
    [{ opacity: 1 }, { transform: beyond, opacity: 0, offset: 0.45 }, { transform: "translateY(40px)", opacity: 0, offset: 0.7 }, { opacity: 1 }],
    1600,
  );
}

/**
 * @param {View} view
 * @param {View} before
 */
export function draw({ lane, scans, verdict }, before) {
  const [tone, text] = STATES[lane.state];
  scene.dataset.lane = lane.state;
  fill("lane", make("span", { class: `badge ${tone}` }, text));
  if (verdict && scans !== before.scans) {
    scene.dataset.lamp = verdict.result;
    fill("answer", ...describe(verdict));
  }
  const rose = (/** @type {keyof View["lane"]["counts"]} */ count) => lane.counts[count] > before.lane.counts[count];
  if (rose("overrides")) say("", "The agent overrode the gate. That is recorded as an override, and never as a green.");
  if (rose("timeout")) say("warn", "Nobody walked through in time, so the turnstile locked again.");
  if (rose("passed")) walkThrough();
  if (rose("overrides") || rose("timeout") || rose("passed")) delete scene.dataset.lamp;
}

// The screen is laid out at a real panel's size, and scaled to the drawn one, which is half the scene's width.
new ResizeObserver(() => scene.style.setProperty("--scale", String(scene.clientWidth / 2 / SCREEN_WIDTH))).observe(scene);
