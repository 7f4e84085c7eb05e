// Package latency times the built daemon from the last byte on a pseudo-terminal: to the verdict on
// its socket, beside a bare echo (./run), and to a Modbus coil's write, beside a bare write
// (./run-coil). It holds only benchmarks. docs/development/performance.md has the method.
package latency
