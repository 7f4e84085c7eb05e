// The hub's page: asks for the fleet every two seconds, and shows it.

/**
 * @typedef {object} Report
 * @property {string} version
 * @property {boolean} ready
 * @property {{name: string, connected: boolean}[]} scanners
 * @property {string[]} problems
 * @property {string} policy_version
 * @property {number | null} trust_age_seconds
 * @property {boolean} trust_stale
 * @property {Record<string, number>} dropped
 * @property {number} audit_waiting
 *
 * @typedef {object} Gate
 * @property {string} name
 * @property {string} state
 * @property {string} [last_seen]
 * @property {Report} [report]
 * @property {{green: number, red: number}} per_minute
 *
 * @typedef {object} Source
 * @property {string} name
 * @property {string} type
 * @property {string | null} synced_at
 * @property {boolean} stale
 * @property {string} error
 * @property {number} signers
 * @property {number} authorities
 * @property {number} revoked
 *
 * @typedef {object} Fleet
 * @property {string} hub
 * @property {string} version
 * @property {string} time
 * @property {string} policy_version
 * @property {string[]} problems
 * @property {Source[]} sources
 * @property {Record<string, number>} dropped
 * @property {Gate[]} gates
 *
 * @typedef {{text: string, tag?: string, look?: string, align?: string}} Cell
 */

const askEvery = 2000;

/** @type {Fleet | undefined} */
let latest;

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const input = (id) => /** @type {HTMLInputElement} */ (part(id));

/**
 * Leaves text that has not changed alone, so that a selection survives and a
 * screen reader does not repeat it.
 * @param {Element} element
 * @param {string} text
 */
function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Gives an element so many children of one kind.
 * @param {Element} parent
 * @param {number} count
 * @param {(i: number) => string} tag
 */
function children(parent, count, tag) {
  while (parent.children.length > count) parent.lastElementChild?.remove();
  while (parent.children.length < count) parent.append(document.createElement(tag(parent.children.length)));
  return [...parent.children];
}

/**
 * @param {HTMLElement} body
 * @param {Cell[][]} rows
 */
function fill(body, rows) {
  children(body, rows.length, () => "tr").forEach((row, r) => {
    children(row, rows[r].length, (i) => (i === 0 ? "th" : "td")).forEach((cell, c) => {
      const { text, tag = "span", look = "", align = "" } = rows[r][c];
      const [inner] = children(cell, 1, () => tag);
      cell.className = align;
      inner.className = look;
      say(inner, text);
    });
  });
}

/** @param {number} seconds */
function span(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

/**
 * Goes by the hub's clock, since the browser's may be wrong.
 * @param {Fleet} fleet
 * @param {string} time
 */
const ago = (fleet, time) => `${span((Date.parse(fleet.time) - Date.parse(time)) / 1000)} ago`;
/** @param {number[]} numbers */
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
/** @param {number} n */
const figure = (n) => Math.round(n).toLocaleString("en");
/** @param {number} n @returns {Cell} */
const numberCell = (n) => ({ text: figure(n), align: "number" });

/** @param {Gate} gate */
function standing(gate) {
  if (gate.state === "revoked") return { text: "Revoked", tone: "idle" };
  if (gate.state !== "up" || !gate.report) return { text: "Down", tone: "bad" };
  if (!gate.report.ready) return { text: "Out of service", tone: "bad" };
  return { text: "Up", tone: gate.report.problems.length > 0 ? "warn" : "good" };
}

/** @param {Gate} gate */
const troubled = (gate) => ["bad", "warn"].includes(standing(gate).tone);

/**
 * @param {Fleet} fleet
 * @param {Gate} gate
 * @returns {Cell[]}
 */
function gateRow(fleet, gate) {
  const { text, tone } = standing(gate);
  const report = gate.report;
  const up = gate.state === "up";
  const connected = report?.scanners.filter((s) => s.connected).length ?? 0;
  const age = report?.trust_age_seconds ?? null;
  const otherPolicy = report && fleet.policy_version !== "" && report.policy_version !== fleet.policy_version;
  let note = report?.problems.join(" · ") ?? "";
  if (gate.state === "down") note = gate.last_seen ? `Last heard ${ago(fleet, gate.last_seen)}` : "Not heard since the hub started";
  const blank = { text: "–", look: "faint" };
  return [
    { text: gate.name },
    { text, look: `badge ${tone}` },
    report ? { text: report.version, look: "nowrap" } : blank,
    report && up ? { text: `${connected} of ${report.scanners.length}`, look: connected < report.scanners.length ? "bad nowrap" : "nowrap" } : blank,
    age === null ? blank : { text: span(age) + (report?.trust_stale ? ", stale" : ""), look: report?.trust_stale ? "bad nowrap" : "nowrap" },
    { text: (report?.policy_version ?? "–") + (otherPolicy ? " (not the hub's)" : ""), tag: "code", look: otherPolicy ? "warn" : "faint" },
    up ? numberCell(gate.per_minute.green) : { ...blank, align: "number" },
    up ? numberCell(gate.per_minute.red) : { ...blank, align: "number" },
    { text: note, look: up ? "" : "faint" },
  ];
}

/**
 * @param {Fleet} fleet
 * @param {Source} source
 * @returns {Cell[]}
 */
function sourceRow(fleet, source) {
  let [text, tone] = ["Current", "good"];
  if (source.stale) [text, tone] = ["Stale", "bad"];
  else if (source.error) [text, tone] = ["Failing", "warn"];
  else if (!source.synced_at) [text, tone] = ["Waiting", "idle"];
  return [
    { text: source.name },
    { text, look: `badge ${tone}` },
    { text: source.type },
    { text: source.synced_at ? ago(fleet, source.synced_at) : "never" },
    ...[source.signers, source.authorities, source.revoked].map(numberCell),
  ];
}

/**
 * @param {string} tone
 * @param {string} headline
 * @param {string[]} problems
 */
function announce(tone, headline, problems) {
  part("banner").className = `banner ${tone}`;
  say(part("headline"), headline);
  children(part("problems"), problems.length, () => "li").forEach((item, i) => say(item, problems[i]));
}

/** @param {Fleet} fleet */
function showSummary(fleet) {
  const gates = fleet.gates.filter((gate) => gate.state !== "revoked");
  const out = gates.filter((gate) => standing(gate).tone === "bad").length;
  const ailing = gates.filter(troubled).length;
  if (ailing > 0) {
    announce(out > 0 ? "bad" : "warn", `${ailing} of ${gates.length} gates ${ailing === 1 ? "needs" : "need"} attention`, fleet.problems);
  } else if (fleet.problems.length > 0) {
    announce("warn", "The hub needs attention", fleet.problems);
  } else {
    announce(gates.length > 0 ? "good" : "idle", gates.length > 0 ? "Every gate is in service" : "No gate is enrolled", []);
  }
  document.title = `${ailing > 0 ? `(${ailing}) ` : ""}${fleet.hub} · sealgate`;
  say(part("name"), `Fleet ${fleet.hub}`);
  say(part("version"), `sealgate ${fleet.version} · ${fleet.policy_version ? `policy ${fleet.policy_version}` : "each gate has its own policy"}`);
  say(part("ready"), `${gates.length - out} of ${gates.length}`);
  say(part("green"), figure(sum(gates.map((gate) => gate.per_minute.green))));
  say(part("red"), figure(sum(gates.map((gate) => gate.per_minute.red))));
  say(part("waiting"), figure(sum(gates.map((gate) => gate.report?.audit_waiting ?? 0))));
  say(part("dropped"), figure(sum([fleet.dropped, ...gates.map((gate) => gate.report?.dropped ?? {})].flatMap(Object.values))));
}

function showGates() {
  const fleet = latest;
  if (!fleet) return;
  const wanted = input("find").value.trim().toLowerCase();
  const shown = fleet.gates.filter((gate) => gate.name.toLowerCase().includes(wanted) && (!input("troubled").checked || troubled(gate)));
  /** @param {Gate} gate */
  const rank = (gate) => ["bad", "warn", "good", "idle"].indexOf(standing(gate).tone);
  fill(part("gates"), shown.sort((a, b) => rank(a) - rank(b)).map((gate) => gateRow(fleet, gate)));
  part("none").hidden = shown.length > 0;
  say(part("none"), fleet.gates.length > 0 ? "No gate matches." : "Enrol a gate with: sealgate hub enroll NAME");
}

async function ask() {
  try {
    const response = await fetch(new URL("/api/fleet", location.origin), { signal: AbortSignal.timeout(10000) });
    if (!response.ok) throw new Error(`it answered ${response.status}`);
    const fleet = /** @type {Fleet} */ (await response.json());
    latest = fleet;
    showSummary(fleet);
    showGates();
    fill(part("sources"), fleet.sources.map((source) => sourceRow(fleet, source)));
    document.body.classList.remove("stale");
  } catch {
    document.body.classList.add("stale");
    announce("bad", "The hub does not answer", ["What is shown is out of date. The gates work on without the hub."]);
  }
  setTimeout(ask, askEvery);
}

input("find").addEventListener("input", showGates);
input("troubled").addEventListener("change", showGates);
ask();
