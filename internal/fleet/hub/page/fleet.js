// The hub's page: polls /api/fleet every two seconds, and shows it.

/**
 * @typedef {object} Report
 * @property {string} version
 * @property {boolean} ready
 * @property {string} [flight]
 * @property {{closed: boolean, tampered: boolean}} [lane]
 * @property {{name: string, connected: boolean}[]} scanners
 * @property {string[]} problems
 * @property {string} policy_version
 * @property {string} [policy_mode]
 * @property {string} [hub_policy_version]
 * @property {number | null} trust_age_seconds
 * @property {boolean} trust_stale
 * @property {Record<string, number>} dropped
 * @property {number} audit_waiting
 *
 * @typedef {object} Gate
 * @property {string} name
 * @property {string} state
 * @property {string} [last_seen]
 * @property {string} [group]
 * @property {string} [assigned_policy]
 * @property {boolean} [other_policy]
 * @property {Report} [report]
 * @property {{green: number, red: number}} per_minute
 *
 * @typedef {object} Source
 * @property {string} name
 * @property {string} type
 * @property {string | null} synced_at
 * @property {boolean} stale
 * @property {string} error
 * @property {string[]} [risks]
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
 * @typedef {{text: string, tag?: string, className?: string, align?: string}} Cell
 */

const pollInterval = 2000;

/** @type {Fleet | undefined} */
let latest;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const input = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * Leaves text that has not changed alone, so that a selection survives and a
 * screen reader does not repeat it.
 * @param {Element} element
 * @param {string} text
 */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Adds or removes children until the element has count of them.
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
function fillTable(body, rows) {
  children(body, rows.length, () => "tr").forEach((row, r) => {
    children(row, rows[r].length, (i) => (i === 0 ? "th" : "td")).forEach((cell, c) => {
      const { text, tag = "span", className = "", align = "" } = rows[r][c];
      const [inner] = children(cell, 1, () => tag);
      cell.className = align;
      inner.className = className;
      setText(inner, text);
    });
  });
}

/** @param {number} seconds */
function duration(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

/**
 * Uses the hub's clock, since the browser's may be wrong.
 * @param {Fleet} fleet
 * @param {string} time
 */
const ago = (fleet, time) => `${duration((Date.parse(fleet.time) - Date.parse(time)) / 1000)} ago`;
/** @param {number[]} numbers */
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
/** @param {number} n */
const formatNumber = (n) => Math.round(n).toLocaleString("en");
/** @param {number} n @returns {Cell} */
const numberCell = (n) => ({ text: formatNumber(n), align: "number" });

/** @param {Gate} gate */
function gateStatus(gate) {
  if (gate.state === "revoked") return { text: "Revoked", tone: "idle" };
  if (gate.state !== "up" || !gate.report) return { text: "Down", tone: "bad" };
  if (gate.report.lane?.tampered) return { text: "Tampered with", tone: "bad" };
  if (gate.report.lane?.closed) return { text: "Lane closed", tone: "bad" };
  if (!gate.report.ready) return { text: "Out of service", tone: "bad" };
  return { text: "Up", tone: gate.report.problems.length > 0 || (gate.group && gate.other_policy) ? "warn" : "good" };
}

/** @param {Gate} gate */
const needsAttention = (gate) => ["bad", "warn"].includes(gateStatus(gate).tone);

/** @param {Gate} gate */
function policyText({ report, group, other_policy, assigned_policy }) {
  if (!report) return "–";
  if (other_policy) return `${report.policy_version} (not the ${group ? "group" : "hub"}'s)`;
  const withOwn = report.policy_mode === "both" && assigned_policy && report.policy_version !== assigned_policy;
  return withOwn ? `${report.policy_version} (${assigned_policy} and its own)` : report.policy_version;
}

/**
 * @param {Fleet} fleet
 * @param {Gate} gate
 * @returns {Cell[]}
 */
function gateRow(fleet, gate) {
  const { text, tone } = gateStatus(gate);
  const report = gate.report;
  const up = gate.state === "up";
  const connected = report?.scanners.filter((s) => s.connected).length ?? 0;
  const age = report?.trust_age_seconds ?? null;
  let note = report?.problems.join(" · ") ?? "";
  if (gate.state === "down") note = gate.last_seen ? `Last heard ${ago(fleet, gate.last_seen)}` : "Not heard since the hub started";
  const blank = { text: "–", className: "faint" };
  return [
    { text: gate.name },
    { text, className: `badge ${tone}` },
    report?.flight && up ? { text: report.flight } : blank,
    report ? { text: report.version, className: "nowrap" } : blank,
    report && up ? { text: `${connected} of ${report.scanners.length}`, className: connected < report.scanners.length ? "bad nowrap" : "nowrap" } : blank,
    age === null ? blank : { text: duration(age) + (report?.trust_stale ? ", stale" : ""), className: report?.trust_stale ? "bad nowrap" : "nowrap" },
    gate.group ? { text: gate.group, className: "nowrap" } : blank,
    { text: policyText(gate), tag: "code", className: gate.other_policy ? "warn" : "faint" },
    up ? numberCell(gate.per_minute.green) : { ...blank, align: "number" },
    up ? numberCell(gate.per_minute.red) : { ...blank, align: "number" },
    { text: note, className: up ? "" : "faint" },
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
    { text, className: `badge ${tone}` },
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
function showBanner(tone, headline, problems) {
  byId("banner").className = `banner ${tone}`;
  setText(byId("headline"), headline);
  children(byId("problems"), problems.length, () => "li").forEach((item, i) => setText(item, problems[i]));
}

/** @param {Fleet} fleet */
function showSummary(fleet) {
  const gates = fleet.gates.filter((gate) => gate.state !== "revoked");
  const out = gates.filter((gate) => gateStatus(gate).tone === "bad").length;
  const attention = gates.filter(needsAttention).length;
  const risks = fleet.sources.flatMap(({ name, risks = [] }) => risks.map((risk) => `trust source "${name}": ${risk}`));
  const problems = [...fleet.problems, ...risks];
  if (attention > 0) {
    showBanner(out > 0 ? "bad" : "warn", `${attention} of ${gates.length} gates ${attention === 1 ? "needs" : "need"} attention`, problems);
  } else if (problems.length > 0) {
    showBanner("warn", "The hub needs attention", problems);
  } else {
    showBanner(gates.length > 0 ? "good" : "idle", gates.length > 0 ? "Every gate is in service" : "No gate is enrolled", []);
  }
  document.title = `${attention > 0 ? `(${attention}) ` : ""}${fleet.hub} · sealgate`;
  setText(byId("name"), `Fleet ${fleet.hub}`);
  setText(byId("version"), `sealgate ${fleet.version} · ${fleet.policy_version ? `policy ${fleet.policy_version}` : "each gate has its own policy"}`);
  setText(byId("ready"), `${gates.length - out} of ${gates.length}`);
  setText(byId("green"), formatNumber(sum(gates.map((gate) => gate.per_minute.green))));
  setText(byId("red"), formatNumber(sum(gates.map((gate) => gate.per_minute.red))));
  setText(byId("waiting"), formatNumber(sum(gates.map((gate) => gate.report?.audit_waiting ?? 0))));
  setText(byId("dropped"), formatNumber(sum([fleet.dropped, ...gates.map((gate) => gate.report?.dropped ?? {})].flatMap(Object.values))));
}

function showGates() {
  const fleet = latest;
  if (!fleet) return;
  const wanted = input("find").value.trim().toLowerCase();
  const shown = fleet.gates.filter((gate) => `${gate.name} ${gate.group ?? ""}`.toLowerCase().includes(wanted) && (!input("troubled").checked || needsAttention(gate)));
  /** @param {Gate} gate */
  const rank = (gate) => ["bad", "warn", "good", "idle"].indexOf(gateStatus(gate).tone);
  fillTable(byId("gates"), shown.sort((a, b) => rank(a) - rank(b)).map((gate) => gateRow(fleet, gate)));
  byId("none").hidden = shown.length > 0;
  setText(byId("none"), fleet.gates.length > 0 ? "No gate matches." : "Enrol a gate with: sealgate hub enroll NAME");
}

async function poll() {
  try {
    const response = await fetch(new URL("/api/fleet", location.origin), { signal: AbortSignal.timeout(10000) });
    if (!response.ok) throw new Error(`it answered ${response.status}`);
    const fleet = /** @type {Fleet} */ (await response.json());
    latest = fleet;
    showSummary(fleet);
    showGates();
    fillTable(byId("sources"), fleet.sources.map((source) => sourceRow(fleet, source)));
    document.body.classList.remove("stale");
  } catch {
    document.body.classList.add("stale");
    showBanner("bad", "The hub does not answer", ["What is shown is out of date. The gates work on without the hub."]);
  }
  setTimeout(poll, pollInterval);
}

input("find").addEventListener("input", showGates);
input("troubled").addEventListener("change", showGates);
poll();
