// Package policy decides whether a genuine credential opens the gate: whether
// it meets the entry rules, and whether it belongs to this traveller.
//
// A proof is a signed credential that counts towards passing. A document is an unsigned boarding
// pass or passport. A passkey is a CRED that names the holder of proofs which carry only its hash.
//
// [New] compiles a [Config] into a [Policy], which is immutable and may be shared. [Policy.Judge]
// takes each verified credential, and [Policy.Present] each document. Both add to a [Traveller],
// which belongs to one gate and is reset by a green or at its deadline.
//
// Nothing here reads the clock, and only [New] and [LoadConfig] read files.
package policy
