// Package store keeps trust on disk in bbolt. Each change is one transaction,
// and each value has a checksum, which bbolt itself does not provide.
//
// The file is open only while it is read or written. So commands can read it
// beside the daemon, and its mapped pages do not stay in the daemon's memory.
//
// A store is created by its first write. After ErrDamaged the caller replaces it
// with an empty one, which reports Rebuilding until Rebuilt is called.
package store
