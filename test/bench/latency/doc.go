// Package latency times the built daemon from the last byte on a pseudo-terminal
// to the verdict on its socket, beside a bare echo over the same path. It holds
// only a benchmark. ./run starts it, and docs/development/performance.md has the method.
package latency
