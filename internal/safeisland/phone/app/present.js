// Shows a credential as a code: whole, as a series, or split with a relay.

import { byId, fill, make } from "/app/style/dom.js";
import { fromBase64 } from "./base64.js";
import { holderOf } from "./cards.js";
import { ask } from "./engine.js";
import { events, explain, go, note, onClick, status } from "./shell.js";
import { get, put } from "./store.js";

/** @import {Kept} from "./cards.js" */

/** A camera of 10 frames a second gets each part at least twice, and the screen changes under 3 times a second. */
const PART_SHOWN_FOR = 350;
/** A split code is taken down this many seconds before its other half is gone. */
const MARGIN = 10;

const canvas = /** @type {HTMLCanvasElement} */ (byId("code"));
const way = /** @type {HTMLSelectElement} */ (byId("way"));

/** @type {Kept | undefined} */
let shown;
let drawings = 0;
let timer = 0;
/** @type {WakeLockSentinel | undefined} */
let awake;

function clear() {
  drawings++;
  clearInterval(timer);
  canvas.width = canvas.height = 1;
  delete canvas.dataset.parts;
  delete canvas.dataset.part;
  byId("pause").hidden = byId("renew").hidden = true;
  byId("pause").ariaPressed = "false";
  byId("code-problem").replaceChildren();
  fill("code-hint");
}

/**
 * @param {ImageBitmap[]} pictures
 * @param {number} index
 */
function paint(pictures, index) {
  const side = (canvas.width = canvas.height = Math.max(...pictures.map(({ width }) => width)));
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const margin = Math.floor((side - pictures[index].width) / 2);
  context.fillStyle = "#fff";
  context.fillRect(0, 0, side, side);
  context.drawImage(pictures[index], margin, margin);
  Object.assign(canvas.dataset, { parts: pictures.length, part: index });
}

/** @param {ImageBitmap[]} pictures */
function loop(pictures) {
  let index = 0;
  byId("pause").hidden = false;
  fill("code-hint", `The code has ${pictures.length} parts, shown in turn. Keep it in the scanner’s view.`);
  timer = setInterval(() => byId("pause").ariaPressed === "true" || paint(pictures, (index = (index + 1) % pictures.length)), PART_SHOWN_FOR);
}

/** @param {number} until */
function countDown(until) {
  const tick = () => {
    const left = Math.ceil((until - Date.now()) / 1000);
    if (left > 0) return fill("code-hint", `Good for one scan, in the next ${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}.`);
    fail("This code has run out. Make a new one.");
  };
  timer = setInterval(tick, 1000);
  byId("renew").hidden = false;
  tick();
}

/** @param {...string} lines */
function fail(...lines) {
  clear();
  canvas.hidden = true;
  byId("renew").hidden = false;
  fill("code-problem", note("warn", ...lines));
}

async function draw() {
  if (!shown) return;
  clear();
  const [own, began, relay] = [drawings, Date.now(), shown.summary.splits ? way.value : ""];
  canvas.hidden = false;
  fill("code-hint", "Making the code…");
  fill("way-hint", relay ? "The relay gets only the half that says nothing about you." : "Needs no network, and sends nothing.");
  try {
    const { drawing = { pictures: [] } } = await ask({ do: "draw", relay }, fromBase64(shown.code));
    const pictures = await Promise.all(drawing.pictures.map((png) => createImageBitmap(new Blob([fromBase64(png)]))));
    if (own !== drawings) return;
    paint(pictures, 0);
    if (pictures.length > 1) loop(pictures);
    else if (drawing.seconds) countDown(began + (drawing.seconds - MARGIN) * 1000);
    else fill("code-hint", "Hold it to the scanner, with the screen bright.");
  } catch (error) {
    if (own === drawings) fail(explain(error), ...(relay ? ["With no relay, the code needs no network."] : []));
  }
}

async function stayAwake() {
  if (shown && !document.hidden) awake = await navigator.wakeLock?.request("screen").catch(() => undefined);
  if (!shown) awake?.release();
}

/** @param {Kept} card */
export async function present(card) {
  const [own, last] = await Promise.all([get("settings", "relay"), get("settings", "way")]);
  const relays = [...new Set([...(status?.relays ?? []), ...(own ? [own] : [])])];
  way.replaceChildren(make("option", { value: "" }, "Moving code, with no relay"),
    ...relays.map((relay) => make("option", { value: relay }, `Still code, through ${relay.replace(/^https:\/\//, "")}`)));
  way.value = relays.includes(last) ? last : "";
  go("showing");
  shown = card;
  byId("ways").hidden = !card.summary.splits;
  fill("showing-name", holderOf(card.summary));
  fill("showing-title", [card.summary.title, card.summary.detail].filter(Boolean).join(" · "));
  stayAwake();
  await draw();
}

way.addEventListener("change", () => {
  draw();
  put("settings", { way: way.value }).catch(() => {}); // it is only the next default
});
onClick("renew", draw);
onClick("pause", () => (byId("pause").ariaPressed = String(byId("pause").ariaPressed !== "true")));
document.addEventListener("visibilitychange", stayAwake);
events.addEventListener("leave", () => {
  shown = undefined;
  clear();
  stayAwake();
});
