// Package client is a gate's link to its fleet. The gate keeps working when the link is down.
//
// Open restores the hub's last policy from disk. Run then connects, applies the hub's
// announcements of trust and policy, reports the gate's status, and uploads its audit
// records. A reload replaces the Link, and passes the old one in Host.
//
// Link.Claim is anti-passback across the fleet. A proof is a credential that opens a gate;
// to claim it, a gate appends a signed record under the proof's keyed hash. The first
// record wins, and a second record releases the claim if the verdict is red after all.
package client
