// Package enroll holds a hub's keys and its registry of gates. From them it makes
// credentials, certificates, and the NATS account that sets a gate's permissions.
//
// The first Open creates identity.json, from whose secret the signing keys are derived, and
// gates.json, the registry. Enroll appends to the registry, and Revoke marks an entry, which
// is never deleted. Commands and the hub share the folder under a file lock.
package enroll
