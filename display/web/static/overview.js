// The answer to /status, as far as the operator's page uses it: see internal/gate/status.

/**
 * @typedef {object} Overview
 * @property {string} gate
 * @property {string} version
 * @property {string} time
 * @property {string} started_at
 * @property {boolean} ready
 * @property {string[]} problems
 * @property {{name: string, type: string, connected: boolean, device?: string, problem?: string}[]} scanners
 * @property {{name: string, type: string, working: boolean, problem?: string}[]} displays
 * @property {{version: string, sources: Source[], expiring: Key[], expiring_total: number}} trust
 * @property {{version: string, lines: string[]}} policy
 * @property {{connected: boolean, audit_waiting: number}} [fleet]
 * @property {Lane} [lane]
 * @property {{flights: string[], from?: string, to?: string, until: string, lapsed?: boolean}} [flight]
 * @property {Count[]} reasons
 * @property {Verdict[]} recent
 */

/**
 * @typedef {object} Lane
 * @property {"free" | "granted" | "closed"} state
 * @property {Record<"passed" | "timeout" | "unauthorised" | "overrides", number>} counts
 * @property {{event: string, time: string, outcome?: string, by?: string, why?: string, given_back?: boolean, used_again?: boolean}[]} recent
 */

/**
 * @typedef {object} Source
 * @property {string} name
 * @property {string} type
 * @property {string[]} for
 * @property {number} entries
 * @property {string | null} synced_at
 * @property {string} [next_sync]
 * @property {string} [stale_at]
 * @property {number} age_seconds
 * @property {boolean} stale
 * @property {boolean} held_back
 * @property {string} error
 * @property {string[]} warnings
 * @property {string[]} [risks]
 * @property {string} [progress]
 * @property {number} [progress_done]
 * @property {number} [progress_total]
 */

/** @typedef {{source: string, id: string, name: string, country: string, not_after: string}} Key */
/** @typedef {"green" | "red" | "pending"} Result */
/** @typedef {"last_hour" | "last_day" | "total"} Period */
/** @typedef {{reason: string, result: Result} & Record<Period, number>} Count */

/**
 * @typedef {object} Verdict
 * @property {string} time
 * @property {string} scanner
 * @property {Result} result
 * @property {string} reason
 * @property {string} [rule]
 * @property {string} message
 * @property {string} [format]
 * @property {string} [kind]
 * @property {{country?: string}} [issuer]
 * @property {{name: string, ok: boolean, detail?: string}[]} checks
 * @property {string[]} warnings
 * @property {number} elapsed_us
 * @property {boolean} [late]
 */

export {};
