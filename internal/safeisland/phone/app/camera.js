// Gives the camera's frames to a reader, one at a time, so that a slow phone skips frames and builds no queue.

import { byId } from "/app/style/dom.js";

const video = /** @type {HTMLVideoElement} */ (byId("video"));
const torch = byId("torch");
const MAX_SIDE = 1920;

/** @type {Record<string, string>} */
const PROBLEMS = {
  NotAllowedError: "the app may not use the camera; allow that in the browser’s settings, or use a file",
  NotFoundError: "this device has no camera; use a file",
  NotReadableError: "the camera is busy; close the other app that uses it",
};

/** @type {{stream?: MediaStream} | undefined} */
let session;

export const isScanning = () => Boolean(session);

export function stopCamera() {
  session?.stream?.getTracks().forEach((track) => track.stop());
  session = undefined;
  video.srcObject = null;
  byId("viewfinder").hidden = true;
}

async function openStream() {
  if (!navigator.mediaDevices) throw new Error("the camera needs the app to be opened over https; use a file");
  try {
    return await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment", width: { ideal: 1280 }, height: { ideal: 720 } } });
  } catch (error) {
    throw new Error(PROBLEMS[/** @type {Error} */ (error).name] ?? "the camera did not start; use a file");
  }
}

/** @param {MediaStreamTrack} track */
function offerTorch(track) {
  torch.hidden = !(/** @type {{torch?: boolean} | undefined} */ (track.getCapabilities?.())?.torch);
  torch.ariaPressed = "false";
  torch.onclick = () => {
    const on = torch.ariaPressed !== "true";
    torch.ariaPressed = String(on);
    track.applyConstraints({ advanced: [/** @type {MediaTrackConstraintSet} */ ({ torch: on })] }).catch(() => (torch.hidden = true));
  };
}

/**
 * Runs until stopCamera is called, or read fails.
 * @param {(rgba: Uint8Array<ArrayBuffer>, width: number) => Promise<void>} read
 */
export async function scan(read) {
  stopCamera();
  /** @type {{stream?: MediaStream}} */
  const own = (session = {});
  try {
    own.stream = await openStream();
    if (session !== own) return;
    const [track] = own.stream.getVideoTracks();
    offerTorch(track);
    video.srcObject = own.stream;
    byId("viewfinder").hidden = false;
    video.play().catch(() => {}); // it fails if the camera is stopped first
    const canvas = document.createElement("canvas");
    const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
    for (let shown = -1; session === own; await new Promise(requestAnimationFrame)) {
      if (track.readyState === "ended") throw new Error("the camera has stopped; scan again");
      if (video.readyState < video.HAVE_CURRENT_DATA || video.currentTime === shown) continue;
      shown = video.currentTime;
      const scale = Math.min(1, MAX_SIDE / Math.max(video.videoWidth, video.videoHeight));
      const [width, height] = [Math.round(video.videoWidth * scale), Math.round(video.videoHeight * scale)];
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      context.drawImage(video, 0, 0, width, height);
      await read(new Uint8Array(context.getImageData(0, 0, width, height).data.buffer), width);
    }
  } finally {
    if (session === own) stopCamera();
    own.stream?.getTracks().forEach((track) => track.stop());
  }
}
