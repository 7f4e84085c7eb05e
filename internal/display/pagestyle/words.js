// English words for the ids in the daemon's answers, for the pages that staff read.

/** @typedef {Record<string, string>} Words */

/** @type {Words} */
export const REASONS = {
  ok: "Accepted",
  unsupported: "Not a supported code",
  malformed: "Damaged code",
  unknown_signer: "Unknown issuer",
  bad_signature: "Signature not genuine",
  signer_expired: "Issuer’s key expired",
  signer_revoked: "Issuer’s key revoked",
  signer_not_allowed: "Issuer not allowed",
  expired: "Expired",
  not_yet_valid: "Not valid yet",
  revoked: "Revoked",
  policy: "Rules not met",
  more_needed: "Another code needed",
  holder_mismatch: "Names do not match",
  already_used: "Already used",
  trust_stale: "Gate’s trust out of date",
  clock_wrong: "Gate’s clock wrong",
  unreachable: "Service unreachable",
  lane_busy: "Lane busy",
  lane_closed: "Lane closed",
  internal: "Fault in the gate",
};

/** @type {Words} */
export const OVERRIDE_REASONS = {
  medical: "Medical",
  crew: "Crew",
  "paper-proof": "Paper proof",
  assistance: "Assistance",
  "gate-fault": "Gate fault",
  other: "Other",
};

/** @type {Words} */
export const CLOSED_CAUSES = {
  inhibit: "The inhibit input is on",
  input_unreadable: "An input cannot be read",
  no_flight: "No flight is set",
  flight_lapsed: "The flight has lapsed",
  flight_unreadable: "The stored flight cannot be read",
};

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * Returns an id's words from a table, or else the id with spaces.
 * @param {string} id
 * @param {Words} table
 */
export const words = (id, table = {}) => (Object.hasOwn(table, id) ? table[id] : sentence(id.replace(/[_.-]/g, " ")));

/**
 * Returns a time of day, with the date unless that is today.
 * @param {string} time
 * @param {"short" | "medium"} timeStyle
 */
export function clock(time, timeStyle = "medium") {
  const moment = new Date(time);
  const today = moment.toDateString() === new Date().toDateString();
  return moment.toLocaleString("en-GB", { timeStyle, dateStyle: today ? undefined : "medium" });
}

/** @param {{flights: string[], from?: string, to?: string}} flight */
export const flightName = ({ flights, from, to }) => [flights.join(", "), from && `from ${from}`, to && `to ${to}`].filter(Boolean).join(" ");

/**
 * Splits a verdict's message into its cause and, if it says so, what would have passed.
 * @param {string} message
 * @returns {[cause: string, accepted?: string]}
 */
export function splitMessage(message) {
  const separator = ". Accepted here: ";
  const at = message.lastIndexOf(separator);
  return at < 0 ? [message] : [message.slice(0, at), message.slice(at + separator.length)];
}
