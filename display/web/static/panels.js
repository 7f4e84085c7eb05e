// The parts of the operator's page, each made from the overview.

import { banner, make } from "/style/dom.js";
import { CLOSED_CAUSES, OVERRIDE_REASONS, REASONS, splitMessage, words } from "/style/words.js";

/** @import {Count, Lane, Overview, Period, Source, Verdict} from "./overview.js" */
/** @typedef {"good" | "warn" | "bad" | "idle"} Tone */
/** @typedef {Node | string} Content */

/** @type {Record<Verdict["result"], Tone>} */
const TONES = { green: "good", pending: "warn", red: "bad" };

/** @type {(tone: Tone, text: string) => HTMLElement} */
const badge = (tone, text) => make("span", { class: `badge ${tone}` }, text);
/** @type {(text: string | undefined, tone?: string) => Content} */
const note = (text, tone = "faint") => (text ? make("small", { class: tone }, text) : "");
/** @type {(...parts: Content[]) => HTMLElement} */
const stack = (...parts) => make("div", {}, ...parts);
/** @type {(from: string, to: string) => number} */
const secondsBetween = (from, to) => (Date.parse(to) - Date.parse(from)) / 1000;
/** @type {(microseconds: number) => string} */
const millis = (microseconds) => `${(microseconds / 1000).toFixed(microseconds < 10_000 ? 2 : 0)} ms`;

/** @param {number} seconds */
function span(seconds) {
  if (seconds >= 4 * 86400) return `${Math.floor(seconds / 86400)} days`;
  if (seconds >= 2 * 3600) return `${Math.floor(seconds / 3600)} hours`;
  if (seconds >= 120) return `${Math.floor(seconds / 60)} minutes`;
  return `${Math.max(0, Math.floor(seconds))} s`;
}

/**
 * @param {string[]} headings None for a table that explains itself.
 * @param {Content[][]} rows The first cell of each names its row.
 * @param {string} [empty] What to say if there are none.
 */
function table(headings, rows, empty = "") {
  if (rows.length === 0) return make("p", { class: "faint" }, empty);
  const head = make("thead", {}, make("tr", {}, ...headings.map((text) => make("th", { scope: "col" }, text))));
  const body = rows.map((cells) => make("tr", {}, ...cells.map((cell, i) => (i ? make("td", { "data-label": headings[i] ?? "" }, cell) : make("th", { scope: "row" }, cell)))));
  return make("table", {}, headings.length > 0 ? head : "", make("tbody", {}, ...body));
}

/** @param {Overview} overview */
export function condition({ ready, problems, trust, lane }) {
  const risks = trust.sources.flatMap(({ name, risks = [] }) => risks.map((risk) => `trust source "${name}": ${risk}`));
  const lines = [...problems, ...risks];
  if (trust.sources.length === 0 && ready) lines.push("No trust source is configured, so every signed code is red.");
  if (!ready) return banner("bad", lane?.state === "closed" ? "Lane closed" : "Out of service", lines);
  return lines.length > 0 ? banner("warn", "Ready, but needs attention", lines) : banner("good", "Ready", []);
}

/** @param {Overview} overview */
export function tiles({ reasons, recent, started_at, time, fleet }) {
  /** @param {string} result */
  const count = (result) => reasons.reduce((sum, each) => sum + (each.result === result ? each.last_day : 0), 0).toLocaleString("en");
  const times = recent.map((each) => each.elapsed_us).sort((a, b) => a - b);
  return [
    ["Green, last 24 hours", count("green")],
    ["Red, last 24 hours", count("red")],
    ["Median time to judge", times.length > 0 ? millis(times[times.length >> 1]) : "–"],
    ["Running for", span(secondsBetween(started_at, time))],
    ...(fleet ? [[`Fleet, ${fleet.audit_waiting.toLocaleString("en")} records waiting`, fleet.connected ? "Connected" : "Offline"]] : []),
  ].map(([label, value]) => make("div", { class: "tile" }, make("dt", {}, label), make("dd", {}, value)));
}

/** @param {Overview} overview */
export function scanners(overview) {
  const rows = overview.scanners.map((each) => [
    stack(each.name, note(each.device)),
    each.type,
    stack(each.connected ? badge("good", "Connected") : badge("bad", "Not connected"), note(each.problem)),
  ]);
  return table(["Name", "Type", "State"], rows);
}

/** @param {Overview} overview */
export function displays(overview) {
  const rows = overview.displays.map((each) => [
    each.name,
    each.type,
    stack(each.working ? badge("good", "Working") : badge("bad", "Failed"), note(each.problem)),
  ]);
  return table(["Name", "Type", "State"], rows);
}

/** @type {Record<string, [Tone, string]>} The lane's states, and its events by outcome or kind. */
const LANE_WORDS = {
  free: ["good", "Free"],
  granted: ["idle", "Open for one person"],
  closed: ["bad", "Closed"],
  opened: ["good", "No longer closed"],
  passed: ["good", "Passed"],
  timeout: ["warn", "Timed out"],
  unauthorised: ["bad", "Unauthorised passage"],
  override: ["warn", "Override"],
  release: ["warn", "Proof given back"],
  tamper: ["bad", "Tampering"],
  tamper_ended: ["good", "Tampering ended"],
};

/** @param {Lane} lane */
export const laneState = ({ state }) => badge(...LANE_WORDS[state]);

/** @param {Lane} lane */
export const laneCounts = ({ counts }) =>
  `Since the start: passed ${counts.passed}, timed out ${counts.timeout}, unauthorised ${counts.unauthorised}, overrides ${counts.overrides}.`;

/** @param {Lane} lane */
export function laneEvents({ recent }) {
  const rows = recent.map((each) => [
    new Date(each.time).toLocaleTimeString("en-GB"),
    badge(...LANE_WORDS[each.outcome ?? each.event]),
    [each.by, each.why && words(each.why, { ...OVERRIDE_REASONS, ...CLOSED_CAUSES }), each.given_back && "proofs given back", each.used_again && "proofs used again"].filter(Boolean).join(" · "),
  ]);
  return table(["Time", "Event", "Detail"], rows);
}

/** @param {Source} source */
function sourceState(source) {
  if (source.progress) {
    const { progress_done: done = 0, progress_total: total } = source;
    const bar = make("progress", {
      "aria-label": `Sync of ${source.name}`,
      ...(total ? { value: String(done), max: String(total) } : {}),
    });
    return stack(badge("idle", "Syncing"), bar, note(source.progress === "syncing" ? "" : source.progress));
  }
  let state = badge("good", "Up to date");
  if (source.stale) state = badge("bad", "Stale");
  else if (source.held_back) state = badge("warn", "Held back");
  else if (source.error) state = badge("warn", "Sync failed");
  else if (!source.synced_at) state = badge("warn", "Waiting");
  const [first, ...others] = source.warnings;
  return stack(state, note(source.error), note(others.length > 0 ? `${first} (and ${others.length} more)` : first));
}

/**
 * @param {Overview} overview
 * @param {Record<string, string>} [formats]
 */
export function sources({ trust, time }, formats) {
  /** @param {string | undefined} moment */
  const ahead = (moment) => {
    if (!moment) return "–";
    const seconds = secondsBetween(time, moment);
    return seconds > 0 ? `in ${span(seconds)}` : "now";
  };
  const rows = trust.sources.map((each) => [
    each.name,
    stack(each.type, note(each.for.map((name) => words(name, formats)).join(", "))),
    each.entries.toLocaleString("en"),
    each.synced_at ? span(Math.max(each.age_seconds, secondsBetween(each.synced_at, time))) : "never synced",
    ahead(each.next_sync),
    each.stale ? "is stale" : ahead(each.stale_at),
    sourceState(each),
  ]);
  return table(["Source", "Type", "Entries", "Age", "Next sync", "Goes stale", "State"], rows);
}

/** @param {Overview} overview */
export function expiring({ trust, time }) {
  const rows = trust.expiring.map((key) => [
    key.name || key.id,
    key.country,
    key.source,
    stack(make("span", { class: "nowrap" }, key.not_after.slice(0, 10)), note(`in ${span(secondsBetween(time, key.not_after))}`)),
  ]);
  const more = trust.expiring_total - rows.length;
  return stack(
    table(["Signer", "Country", "Source", "Expires"], rows),
    note(more > 0 ? `And ${more} more; “sealgate trust list” has them all.` : ""),
  );
}

/**
 * The chart is a table, so that it can be read without being seen.
 * @param {Count[]} counts
 * @param {Period} period
 */
export function chart(counts, period) {
  const ranked = counts.filter((each) => each[period] > 0).sort((a, b) => b[period] - a[period]);
  const sum = ranked.reduce((total, each) => total + each[period], 0);
  const rows = ranked.map((each) => {
    const bar = make("i", { class: TONES[each.result] });
    bar.style.width = `${(100 * each[period]) / ranked[0][period]}%`;
    const share = make("div", { class: "number faint" }, `${Math.round((100 * each[period]) / sum)}%`);
    return [badge(TONES[each.result], words(each.reason, REASONS)), make("div", { class: "number" }, each[period].toLocaleString("en")), share, bar];
  });
  return table([], rows, "No verdict in this period.");
}

/**
 * @param {Verdict} verdict
 * @param {Record<string, string>} [formats]
 */
export function verdictRow(verdict, formats) {
  const { result, checks, warnings } = verdict;
  /** @type {(ok: boolean) => [Tone, string]} */
  const checkState = (ok) => (ok ? ["good", "passed"] : result === "pending" ? ["warn", "open"] : ["bad", "failed"]);
  const marks = checks.map(({ name, ok }) => {
    const [tone, word] = checkState(ok);
    return make("span", { class: `badge ${tone}`, role: "img", "aria-label": `${words(name)} ${word}` }, words(name));
  });
  const [message, accepted] = splitMessage(verdict.message);
  const cause = result === "green" ? "" : make("strong", { class: "cause" }, words(verdict.reason, REASONS));
  const what = [verdict.format && words(verdict.format, formats), verdict.kind?.replaceAll("-", " ")];
  const facts = [verdict.late && "late, for an earlier scan", ...what, verdict.issuer?.country, verdict.scanner, millis(verdict.elapsed_us)];
  const when = new Date(verdict.time);
  const summary = make(
    "summary",
    {},
    make("time", { class: "faint nowrap", title: when.toString() }, when.toLocaleTimeString("en-GB")),
    make("span", {}, badge(TONES[result], result[0].toUpperCase() + result.slice(1))),
    make("span", {}, cause, message, note(facts.filter(Boolean).join(" · ")), ...warnings.map((text) => note(`Warning: ${text}`, "warn"))),
    make("span", { class: "checks" }, ...marks),
  );
  const rows = checks.map(({ name, ok, detail }) => [words(name), badge(...checkState(ok)), detail ?? ""]);
  const more = [accepted && `Would have passed: ${accepted}.`, verdict.rule && `The policy’s rule: ${verdict.rule}`];
  return make("details", {}, summary, make("div", { class: "detail" }, table([], rows, "No check has ended yet."), ...more.map((text) => note(text))));
}
