// Package soak runs the built daemon under sustained load: mixed
// scans, with unplugs, reloads, syncs and clients that come and go. It holds
// only tests. ./run starts the full length, and docs/development/testing.md has the method.
package soak
