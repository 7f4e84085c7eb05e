// Package passback remembers which proofs have opened the gate, so that none opens it twice within a
// set time. A mark is a proof's keyed hash, and a use is a mark with its time.
//
// [Table.Load] reads the stored uses at start. [Table.Claim] adds uses in memory, and a writer calls
// [Table.Expire] and [Table.Save]. Ages are measured in uptime, which cannot be set. The wall clock
// counts only for the time that the machine was off.
package passback
