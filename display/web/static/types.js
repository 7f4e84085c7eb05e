// What the daemon sends to the traveller's screen: see screen.go and view.go.

/**
 * @typedef {object} Language
 * @property {string} tag
 * @property {string} name
 * @property {"ltr" | "rtl"} direction
 * @property {Record<string, string>} words
 */

/**
 * @typedef {object} Setup
 * @property {string} edition
 * @property {Language[]} book The first has every phrase.
 * @property {string} language
 * @property {string} second_language
 * @property {string[]} languages
 * @property {boolean} sound
 * @property {boolean} logo
 * @property {boolean} demo
 */

/**
 * @typedef {object} Requirement
 * @property {string} kind
 * @property {string[]} [diseases]
 * @property {string} [method]
 * @property {string[]} [flights]
 * @property {number} [min_days]
 * @property {number} [max_days]
 * @property {number} [max_minutes]
 */

/**
 * @typedef {object} View
 * @property {number} [serial] Set for a verdict.
 * @property {"ready" | "green" | "override" | "red" | "pending" | "closed"} state
 * @property {string} symbol
 * @property {string} title
 * @property {string} cause
 * @property {string} [advice]
 * @property {string[]} [next]
 * @property {Requirement[][]} [accepted] The ways that would have passed.
 * @property {{have: number, total: number}} [progress]
 * @property {string[]} [holder]
 * @property {number} [hold_ms]
 */

/**
 * @typedef {object} Heartbeat
 * @property {number} sent_ms
 * @property {string} gate
 * @property {string} [flight]
 * @property {boolean} camera
 * @property {View} view
 */

export {};
