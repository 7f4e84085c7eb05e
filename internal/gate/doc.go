// Package gate is the daemon. It connects scanners to pipeline.Lane, which judges scans
// against a basis: the current trust snapshot, policy and relays. Each verdict passes through
// lane.Lane, the state of the turnstile, to displays, records and metrics.
//
// Run opens the state folder, starts the scanners, the displays and then the lane, and
// handles reloads until its context ends. A reload applies fully or not at all, and
// restarts only the devices whose configuration changed.
//
// A new display type is a row in internal/display/outputs. A new consumer of verdicts
// goes in gate.publish, a control route in gate.routes, and a long-running task in a
// workerSet. Any part reports its problems with statusBus.setProblems.
package gate
