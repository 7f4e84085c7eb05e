// Package audit stores the trail of verdicts. A record holds nothing personal. A chain is one gate's
// records, each with the hash of the one before; a gap is a record that replaces lost ones. A gate's
// trail has its own chain, and a hub's has a copy of every gate's.
//
// A gate calls [Trail.Append] and sends batches from [After] to its hub, which calls [Trail.Adopt].
// [Trail.Trim] removes old records. [Verify] checks the chains, and [Sign] makes a receipt for a period.
package audit
