// The operator's page. It polls /status each second, and changes nothing.

import { banner, byId, fill, make } from "/style/dom.js";
import { clock, flightName } from "/style/words.js";
import * as panels from "./panels.js";

/** @import {Overview, Period, Verdict} from "./overview.js" */

const REFRESH_MS = 1000;
const TIMEOUT_MS = 3000;

const period = /** @type {HTMLSelectElement} */ (byId("period"));
/** @type {Overview | undefined} */
let latest;
/** @type {Map<string, HTMLElement>} */
let verdictRows = new Map();
/** @type {Record<string, string> | undefined} The titles of the formats, by name. */
let formats;

/**
 * Fills a card, or hides it if it has nothing to show.
 * @param {string} id
 * @param {unknown[]} items
 * @param {...(Node | string)} content
 */
function fillCard(id, items, ...content) {
  byId(`${id}-card`).hidden = items.length === 0;
  fill(id, ...content);
}

/**
 * Adds and removes single rows, so that an open one stays open.
 * @param {Verdict[]} recent
 */
function fillRecent(recent) {
  const before = verdictRows;
  verdictRows = new Map();
  byId("recent-card").hidden = recent.length === 0;
  for (const verdict of recent) {
    const key = JSON.stringify(verdict);
    verdictRows.set(key, before.get(key) ?? panels.verdictRow(verdict, formats));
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
  fillCard("scanners", latest.scanners, panels.scanners(latest));
  fillCard("displays", latest.displays, panels.displays(latest));
  const { flight } = latest;
  fillCard("flight", flight ? [flight] : [], flight ? flightName(flight) : "");
  fill("flight-until", flight ? `${flight.lapsed ? "Lapsed at" : "Until"} ${clock(flight.until, "short")}` : "");
  byId("lane-card").hidden = !latest.lane;
  if (latest.lane) {
    fill("lane-state", panels.laneState(latest.lane));
    fill("lane-counts", panels.laneCounts(latest.lane));
    byId("lane").hidden = latest.lane.recent.length === 0;
    fill("lane", panels.laneEvents(latest.lane));
  }
  fillCard("sources", latest.trust.sources, panels.sources(latest, formats));
  fill("trust-version", `version ${latest.trust.version}`);
  fillCard("expiring", latest.trust.expiring, panels.expiring(latest));
  fill("policy-version", `version ${latest.policy.version}`);
  fillCard("policy", latest.policy.lines, ...latest.policy.lines.map((line) => make("li", {}, line)));
  drawChart();
  fillRecent(latest.recent);
}

function drawChart() {
  const counts = latest?.reasons ?? [];
  fillCard("reasons", counts, panels.chart(counts, /** @type {Period} */ (period.value)));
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
    formats ??= await get("/operator/formats");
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
    fill("condition", banner("bad", "The daemon does not answer", [...age, "This page keeps trying."]));
  }
  setTimeout(refresh, REFRESH_MS);
}

period.addEventListener("change", drawChart);
void refresh();
