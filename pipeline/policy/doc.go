// Package policy decides whether a genuine credential opens the gate: whether
// it meets the entry rules, and whether it belongs to this traveller.
//
// A proof is a signed credential that counts towards passing. A document is an unsigned boarding
// pass or passport. A passkey is a CRED that names the holder of proofs which carry only its hash.
//
// [New] compiles a [Config] into a [Policy], which is immutable and may be shared. [Policy.Judge]
// takes each verified credential, and [Policy.Present] each document. Both add to a [Traveller],
// which is one gate's queue of codes. For each new code they gather the held codes of the same person,
// choose the cases that fit, and decide under each. A green forgets that person's codes.
//
// Nothing here reads the clock, and only [New] and the loading of a [Config] read files.
package policy
