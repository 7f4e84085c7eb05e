// Shows the gate's status on the console.

import { banner, byId, fill, make } from "/style/dom.js";
import { CLOSED_CAUSES, clock, flightName, REASONS, sentence, splitMessage, words } from "/style/words.js";

/** @import {Red, Status} from "./api.js" */

/** @param {Status} status */
function lane({ lane, lane_closed = "", ready, problems }) {
  if (lane === "closed") {
    const others = problems.filter((problem) => !/^the lane is closed/i.test(problem));
    return banner("bad", "Lane closed", [words(lane_closed, CLOSED_CAUSES), ...others.map(sentence)]);
  }
  if (lane === "granted") return banner("idle", "Open for one person", problems.map(sentence));
  if (!ready) return banner("bad", "Out of service", problems.map(sentence));
  return problems.length > 0 ? banner("warn", "Lane free, but needs attention", problems.map(sentence)) : banner("good", "Lane free", []);
}

/** @param {Red} [latest] */
function red(latest) {
  if (!latest) return [make("p", { class: "faint" }, "Nobody has been turned away since the gate started.")];
  const { reason, message, accepted_text: accepted } = latest;
  const [cause] = splitMessage(message);
  return [
    make("p", { class: "large bad" }, words(reason, REASONS)),
    make("p", {}, cause),
    latest.case ? make("p", { class: "faint" }, `Under the rules for “${latest.case}”`) : "",
    ...(accepted ? [make("h3", {}, "What would have passed"), make("p", { id: "accepted" }, sentence(accepted))] : []),
  ];
}

/**
 * @param {Status} [status] None empties the page, for signing out.
 */
export function show(status) {
  const { latest_red: latest, flight } = status ?? {};
  document.body.classList.remove("lost");
  byId("sign-in").hidden = Boolean(status);
  byId("desk").hidden = byId("sign-out").hidden = !status;
  document.title = status ? `Gate ${status.gate} · Agent’s console` : "Agent’s console";
  fill("gate", status ? `Gate ${status.gate}` : "Agent’s console");
  fill("client", status ? `Signed in as ${status.client.name}` : "");
  fill("lane", status ? lane(status) : "");
  fill("red", ...red(latest));
  fill("red-time", latest ? `${clock(latest.time)} · ${latest.scanner}` : "");
  fill("flight", flight ? flightName(flight) : "None is set");
  fill("flight-until", flight ? `${flight.lapsed ? "Lapsed at" : "Until"} ${clock(flight.until, "short")}` : "");
  byId("delete-flight").hidden = !flight;
  for (const part of document.querySelectorAll("[data-needs]")) {
    part.toggleAttribute("hidden", !status?.client.may.includes(part.getAttribute("data-needs") ?? ""));
  }
}

/** Says that what is shown may be out of date. */
export function showLost() {
  document.body.classList.add("lost");
  fill("lane", banner("bad", "The gate does not answer", ["What follows may be out of date. This page keeps trying."]));
}
