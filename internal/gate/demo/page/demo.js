// The demo page. A click only acts on the gate; a step is done when the gate reports its effect.

import { byId, fill, make } from "/style/dom.js";
import { expectation, listSpecimens, thumbnail } from "./specimens.js";
import { clear, draw, say } from "./turnstile.js";

/** @import {Specimen} from "./specimens.js" */
/** @import {View} from "./turnstile.js" */
/** @typedef {{action: "scan" | "override" | "walk", label: string, expect: string, specimen?: Specimen}} Step */
/** @typedef {{name: string, title: string, summary: string, policy: string, steps: Step[]}} Journey */

const POLL_MS = 250;

/** @param {string} route */
const get = async (route) => (await fetch(`/demo/${route}`)).json();

/** @type {[Journey[], Specimen[], View]} */
const [journeys, specimens, first] = await Promise.all([get("journeys"), get("specimens"), get("lane")]);
const rules = /** @type {HTMLSelectElement} */ (byId("rules"));
let view = first;
let journey = journeys[0];
let done = 0;
let queue = Promise.resolve();

/**
 * Runs tasks one at a time, so that an old view never follows a newer one.
 * @param {() => Promise<void> | void} task
 */
function inTurn(task) {
  queue = queue.then(task).catch((error) => {
    say("bad", error instanceof TypeError ? "The demonstration has ended, or the file could not be sent." : error.message);
  });
  return queue;
}

/**
 * @param {string} route
 * @param {Blob | string} [body]
 */
async function post(route, body) {
  const response = await fetch(`/demo/${route}`, { method: "POST", body });
  if (!response.ok) throw new Error(`Not ${body ? "scanned" : "done"}: ${await response.text()}`);
  await refresh();
}

/**
 * @param {Step} step
 * @param {View} before
 */
function happened({ action, specimen }, before) {
  if (action === "scan") return view.scans > before.scans && view.verdict?.result === specimen?.result;
  const count = action === "walk" ? "passed" : "overrides";
  return view.lane.counts[count] > before.lane.counts[count];
}

async function refresh() {
  const before = view;
  view = await get("lane");
  draw(view, before);
  if (view.journey !== journey.name || view.lane.counts.timeout > before.lane.counts.timeout) done = 0;
  else if (done < journey.steps.length && happened(journey.steps[done], before)) done++;
  markSteps();
}

function markSteps() {
  const buttons = [...byId("steps").querySelectorAll(".act")];
  const following = buttons.some((button, index) => button === document.activeElement && index !== done);
  for (const [index, button] of buttons.entries()) {
    button.closest("li")?.classList.toggle("done", index < done);
    button.toggleAttribute("disabled", index !== done);
  }
  fill("ending", done === journey.steps.length ? "The traveller is through. Start again, or choose another journey." : "");
  if (following) /** @type {HTMLElement} */ (buttons[done] ?? byId("again")).focus({ preventScroll: true });
}

async function begin() {
  await post(`begin?journey=${journey.name}`);
  done = 0;
  clear();
  markSteps();
}

/** @param {number} index The step that was next at the click, so that a double click acts once. */
const act = (index) =>
  inTurn(async () => {
    if (index !== done) return;
    const step = journey.steps[index];
    if (!step || index === 0) await begin();
    if (step) await post(`${step.action}?journey=${journey.name}`, step.specimen?.text);
  });

/** @param {Journey} chosen */
function show(chosen) {
  [journey, done] = [chosen, 0];
  for (const { name } of journeys) byId(`journey-${name}`).setAttribute("aria-pressed", String(name === chosen.name));
  fill("title", chosen.title);
  fill("policy", chosen.policy);
  byId("steps").replaceChildren(
    ...chosen.steps.map(({ label, expect, specimen }, index) => {
      const button = make("button", { type: "button", class: "act" }, label);
      button.addEventListener("click", () => act(index));
      const words = make("p", {}, ...(specimen ? expectation(specimen, expect) : [expect]));
      const code = specimen ? thumbnail(specimen, expect, () => inTurn(() => (done === 0 ? begin() : undefined))) : "";
      return make("li", {}, make("div", {}, button, words), code);
    }),
  );
  markSteps();
}

/**
 * @param {Blob | string | undefined} code
 * @param {string} under The journey whose rules apply, or "" for the default ones.
 */
const scan = (code, under) => inTurn(() => (code ? post(`scan?journey=${under}`, code) : undefined));

/** @param {DataTransfer | null} transfer */
const scanTransfer = (transfer) => scan(transfer?.files[0] ?? transfer?.getData("text/plain"), rules.value);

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

for (const each of journeys) {
  const button = make("button", { type: "button", id: `journey-${each.name}` }, make("b", {}, each.title), make("span", {}, each.summary));
  button.addEventListener("click", () =>
    inTurn(() => {
      show(each);
      return begin();
    }),
  );
  byId("journeys").append(button);
  rules.append(make("option", { value: each.name }, each.title));
}
show(journey);
draw(view, view);
clear();
listSpecimens(
  specimens,
  (text) => scan(text, ""),
  () => inTurn(() => post("begin")),
);
byId("again").addEventListener("click", () => inTurn(begin));
byId("turnstile").addEventListener("click", () => act(done));

acceptDrops(window);
if (document.readyState === "complete") acceptDrops(frames[0]);
else addEventListener("load", () => acceptDrops(frames[0]));

const chooser = /** @type {HTMLInputElement} */ (byId("file"));
chooser.addEventListener("change", async () => {
  await scan(chooser.files?.[0], rules.value);
  chooser.value = ""; // so that the same file can be chosen again
});

const poll = () => inTurn(refresh).then(() => setTimeout(poll, POLL_MS));
void poll();
