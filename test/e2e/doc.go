// Package e2e tries the built binary on what it will meet in service: faults
// that other gates have had, files as people really save them, and input at and
// past each limit. It holds only tests.
package e2e
