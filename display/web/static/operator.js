// The operator's page. It polls /status each second, and changes nothing.

import { byId, make } from "./dom.js";
import * as panels from "./panels.js";

/** @import {Overview, Period, Verdict} from "./overview.js" */

const REFRESH_MS = 1000;
const TIMEOUT_MS = 3000;

const period = /** @type {HTMLSelectElement} */ (byId("period"));
/** @type {Overview | undefined} */
let latest;
/** @type {Map<string, HTMLElement>} */
let verdictRows = new Map();

/**
 * Leaves what has not changed alone, so that a selection lasts and a screen
 * reader does not repeat itself.
 * @param {string} id
 * @param {...(Node | string)} content
 */
function fill(id, ...content) {
  const place = byId(id);
  const fresh = /** @type {HTMLElement} */ (place.cloneNode());
  fresh.append(...content);
  if (!fresh.isEqualNode(place)) place.replaceChildren(...fresh.childNodes);
}

/**
 * Adds and removes single rows, so that an open one stays open.
 * @param {Verdict[]} recent
 */
function fillRecent(recent) {
  const before = verdictRows;
  verdictRows = new Map();
  if (recent.length === 0) return fill("recent", make("p", { class: "faint" }, "Nothing has been scanned since the start."));
  for (const verdict of recent) {
    const key = JSON.stringify(verdict);
    verdictRows.set(key, before.get(key) ?? panels.verdictRow(verdict));
  }
  const list = byId("recent");
  /** @type {Element[]} */
  const rows = [...verdictRows.values()];
  for (const row of [...list.children]) if (!rows.includes(row)) row.remove();
  list.prepend(...rows.filter((row) => !row.isConnected));
}

function draw() {
  if (!latest) return;
  document.title = `${latest.ready ? "Ready" : "Out of service"} · Gate ${latest.gate}`;
  fill("gate", `Gate ${latest.gate}`);
  fill("release", `sealgate ${latest.version}`);
  fill("condition", panels.condition(latest));
  fill("tiles", ...panels.tiles(latest));
  fill("scanners", panels.scanners(latest));
  fill("displays", panels.displays(latest));
  byId("lane-card").hidden = !latest.lane;
  if (latest.lane) {
    fill("lane-state", panels.laneState(latest.lane));
    fill("lane-counts", panels.laneCounts(latest.lane));
    fill("lane", panels.laneEvents(latest.lane));
  }
  fill("sources", panels.sources(latest));
  fill("trust-version", `version ${latest.trust.version}`);
  fill("expiring", panels.expiring(latest));
  fill("policy-version", `version ${latest.policy.version}`);
  fill("policy", ...latest.policy.lines.map((line) => make("li", {}, line)));
  drawChart();
  fillRecent(latest.recent);
}

function drawChart() {
  fill("reasons", panels.chart(latest?.reasons ?? [], /** @type {Period} */ (period.value)));
}

/** @param {string} path */
async function get(path) {
  // Resolve against the origin: fetch refuses a URL that contains a password.
  const response = await fetch(new URL(path, location.origin), { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function refresh() {
  try {
    latest = await get("/status");
    document.body.classList.remove("lost");
    draw();
    if (!byId("links").hasChildNodes()) {
      /** @type {{path: string, title: string}[]} */
      const links = await get("/operator/links");
      fill("links", ...links.map(({ path, title }) => make("a", { href: path }, title)));
    }
  } catch {
    const age = latest ? [`What follows is from ${new Date(latest.time).toLocaleString("en-GB")}.`] : [];
    document.title = "No answer · sealgate";
    document.body.classList.add("lost");
    fill("condition", panels.banner("bad", "The daemon does not answer", [...age, "This page keeps trying."]));
  }
  setTimeout(refresh, REFRESH_MS);
}

period.addEventListener("change", drawChart);
void refresh();
