// The camera's picture. The stylesheet mirrors it.

import { byId } from "/style/dom.js";

const FRAME_MS = 120;
const TIMEOUT_MS = 2500;

const canvas = /** @type {HTMLCanvasElement} */ (byId("preview"));
let wanted = false;
let running = false;

/** @param {boolean} on */
export function preview(on) {
  wanted = on;
  if (!on) hide();
  else if (!running) void run();
}

// The last frame may show a traveller's code, so it is wiped too.
function hide() {
  canvas.hidden = true;
  canvas.width = 1;
}

async function run() {
  running = true;
  while (wanted) {
    const pace = new Promise((resolve) => setTimeout(resolve, FRAME_MS));
    await drawFrame().catch(hide);
    await pace;
  }
  running = false;
}

async function drawFrame() {
  const response = await fetch(new URL("/preview", location.origin), { signal: AbortSignal.timeout(TIMEOUT_MS) });
  const frame = await createImageBitmap(await response.blob());
  if (wanted) {
    canvas.width = frame.width;
    canvas.height = frame.height;
    canvas.getContext("2d")?.drawImage(frame, 0, 0);
    canvas.hidden = false;
  }
  frame.close();
}
