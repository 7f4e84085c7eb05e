// The demo page: it sends a specimen or an uploaded picture to the gate.

import { byId, make } from "/style/dom.js";

/** @import {Verdict} from "/static/overview.js" */
/** @typedef {{name: string, title: string, text: string}} Specimen */

const TONES = { green: "good", pending: "warn", red: "bad" };

/** @param {Verdict} verdict */
function describe({ result, reason, message, checks, elapsed_us }) {
  const failed = result === "pending" ? "warn" : "bad";
  const marks = checks.map(({ name, ok }) =>
    make("span", { class: `badge ${ok ? "good" : failed}`, role: "img", "aria-label": `${name} ${ok ? "passed" : "not passed"}` }, name),
  );
  return [
    make("p", {}, make("strong", { class: TONES[result] }, `${result.toUpperCase()} `), message),
    make("p", { class: "checks" }, ...marks),
    make("p", { class: "faint" }, `Reason “${reason}”, in ${(elapsed_us / 1000).toFixed(2)} ms`),
  ];
}

/** @param {Blob | string | undefined} code */
async function scan(code) {
  if (!code) return;
  /** @param {string} text */
  const fail = (text) => byId("answer").replaceChildren(make("p", { class: "bad" }, `Not scanned: ${text}`));
  try {
    const response = await fetch("/demo/scan", { method: "POST", body: code });
    if (response.ok) byId("answer").replaceChildren(...describe(await response.json()));
    else fail(await response.text());
  } catch {
    fail("the demonstration has ended, or the file could not be sent.");
  }
}

/** @param {Specimen[]} specimens Each is titled "format, what it shows". */
function listSpecimens(specimens) {
  /** @type {Map<string, HTMLElement>} */
  const groups = new Map();
  for (const { name, title, text } of specimens) {
    const [format, ...rest] = title.split(", ");
    const label = rest.join(", ") || format;
    const picture = make("img", { src: `/demo/specimens/${name}.png`, alt: "" });
    const button = make("button", { type: "button", id: name, "aria-label": title }, picture, label[0].toUpperCase() + label.slice(1));
    button.addEventListener("click", () => scan(text));
    const group = groups.get(format) ?? make("div", { class: "shelf" });
    groups.set(format, group);
    group.append(button);
  }
  for (const [format, group] of groups) byId("specimens").append(make("h3", {}, format), group);
}

/** @param {DataTransfer | null} transfer */
const scanTransfer = (transfer) => scan(transfer?.files[0] ?? transfer?.getData("text/plain"));

/** @param {Window} area */
function acceptDrops(area) {
  area.addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  area.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  area.addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    void scanTransfer(event.dataTransfer);
  });
  area.addEventListener("paste", (event) => scanTransfer(event.clipboardData));
}

acceptDrops(window);
addEventListener("load", () => acceptDrops(frames[0]));

const chooser = /** @type {HTMLInputElement} */ (byId("file"));
chooser.addEventListener("change", async () => {
  await scan(chooser.files?.[0]);
  chooser.value = ""; // so that the same file can be chosen again
});

listSpecimens(await (await fetch("/demo/specimens")).json());
