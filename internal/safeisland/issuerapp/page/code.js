// Shows an issued credential, split or as a series.

import { byId, fill } from "/style/dom.js";
import { call, Refusal } from "./api.js";

const partMillis = 300;
// A relay gives its half once, and keeps it for two minutes, so it is written again and again.
const rewriteMillis = 3000;

const canvas = /** @type {HTMLCanvasElement} */ (byId("code"));
const asSeries = /** @type {HTMLInputElement} */ (byId("as-series"));
const link = /** @type {HTMLAnchorElement} */ (byId("picture"));

/** @type {{issued: import("./api.js").Issued, split: ImageBitmap, series: ImageBitmap[]} | undefined} */
let shown;
let timer = 0;
let part = 0;
let paused = false;

/** @param {string} base64 */
const png = (base64) => new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))], { type: "image/png" });

/** @param {ImageBitmap[]} pictures */
function paint(pictures) {
  part = (part + 1) % pictures.length;
  canvas.width = canvas.height = pictures[part].width;
  canvas.getContext("2d")?.drawImage(pictures[part], 0, 0);
  Object.assign(canvas.dataset, { parts: pictures.length, part });
}

async function writeToRelay() {
  const writing = shown;
  if (!writing) return;
  let stored = true;
  try {
    await call("POST", `/api/write/${writing.issued.object_id}`, writing.issued.object);
  } catch (error) {
    stored = error instanceof Refusal && error.status === 409; // it is still there
  }
  if (shown !== writing || asSeries.checked) return;
  fill("relay-problem", stored ? "" : "The relay does not answer. Show the series.");
  paint([writing.split]);
}

function play() {
  clearInterval(timer);
  if (!shown) return;
  const { series } = shown;
  fill("relay-problem");
  fill("way", asSeries.checked ? `The wallet needs no network. Hold it still until it has all ${series.length} parts.` : "The wallet fetches the non-personal half from this server.");
  fill("pause", paused ? "Play" : "Pause");
  byId("pause").hidden = !asSeries.checked;
  if (!asSeries.checked) {
    timer = setInterval(writeToRelay, rewriteMillis);
    writeToRelay();
  } else if (!paused) {
    timer = setInterval(() => paint(series), partMillis);
    paint(series);
  }
}

/** @param {import("./api.js").Issued} issued */
export async function showCode(issued) {
  const [split, ...series] = await Promise.all([issued.split, ...issued.series].map((each) => createImageBitmap(png(each))));
  shown = { issued, split, series };
  fill("identifier", issued.id);
  link.hidden = !issued.whole;
  if (issued.whole) link.href = URL.createObjectURL(png(issued.whole));
  play();
}

/** Leaves nothing of the credential in the page. */
export function clearCode() {
  clearInterval(timer);
  shown = undefined;
  paused = false;
  canvas.width = canvas.height = 1;
  delete canvas.dataset.parts;
  URL.revokeObjectURL(link.href);
  link.removeAttribute("href");
  fill("identifier");
}

addEventListener("beforeunload", (event) => {
  if (shown) event.preventDefault(); // this page has the only copy
});
byId("hand-over").addEventListener("change", () => {
  paused = false;
  play();
});
byId("pause").addEventListener("click", () => {
  paused = !paused;
  play();
});
