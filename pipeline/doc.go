// Package pipeline turns scans into verdicts: it decodes a code, verifies its
// signature, and applies the policy. Nothing here reads the clock or the disk.
//
// [Verify] does that for one code, as a pure function of the code, the trust
// snapshot, the policy and the time.
//
// A [Lane] does it for a stream of scans, and remembers what one traveller has
// shown so far. It offers each scan to its stages first. One joins the parts of a
// series, which is a code spread over several barcodes. Another fetches the other
// half of a split code from a relay, as a background job whose verdict comes
// later. The traveller and the stages drop their state at a deadline.
package pipeline
