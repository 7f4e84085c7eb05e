// Package syncer keeps a gate's trust current. It owns the store, syncs each
// source on its own schedule, and publishes a new snapshot.Snapshot after each
// change. After any failure the last good content stays in force.
//
// A daemon calls Open, Run, Reconfigure on each reload, and Close. Read, Load and
// Check serve commands, and neither write nor download.
//
// A sync runs the source's driver, checks the result for a suspicious loss, saves
// it and publishes it. A download that has lost most of its entries is held back
// until a sync an hour later agrees or the operator accepts it. A damaged store is
// moved aside and rebuilt, while the content in memory stays in force.
package syncer
