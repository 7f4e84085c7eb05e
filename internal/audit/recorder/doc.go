// Package recorder stores a gate's used proofs and its audit trail in one file.
//
// [Open] loads the file. On a scan, Check, Claim and Record touch only memory. Run writes in batches
// until its context ends, and Close then writes the rest and marks the stop as clean. If the file
// cannot be written the gate keeps working, and Problems reports it.
package recorder
