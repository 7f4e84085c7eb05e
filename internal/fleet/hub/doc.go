// Package hub is the server of a fleet. Run connects to NATS, embedded or external, and then
// until its context ends:
//   - syncs the trust sources, and publishes them with the policy (publish.go);
//   - stores every gate's audit records (collect.go);
//   - answers the gates' status reports (roster.go), and shows them (view.go);
//   - applies enrolments and revocations to NATS (network.go).
//
// docs/reference/fleet.md describes its use.
package hub
