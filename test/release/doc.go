// Package release tests today's binary against each released one. It holds two
// promises: a program written against a release keeps working, and what a release
// stored opens whole. The exported Go API has its own test, in internal/publicapi.
//
// The tests are black-box. They build a release from the git history, once, into
// build/release, and drive both binaries through commands, sockets and HTTP on
// loopback. Without git or the commit they are skipped, unless CI is set.
//
//	stored_test.go    the release writes stores, bundles, receipts and credentials; today's binary opens them
//	fleet_test.go     released gates with today's hub, and the reverse
//	later_test.go     roles and formats of a later version grant nothing, in either binary
//	commands_test.go  commands, flags and arguments
//	config_test.go    the keys of the gate's and the hub's file
//	outputs_test.go   JSON fields, routes and metrics
//	releases_test.go  the table of releases, and how one is built
//	node_test.go      helpers that run a gate or a hub
//	trust_test.go     trust sources of each format, and codes that depend on them
//
// The lists in testdata/COMMIT say what a release offers, one item a line. They
// are written from the released binary, never from today's, and never by hand.
//
// # Adding a release
//
// Add a row to releases. Extend the tests to use what is new in it, such as a
// route, a command's JSON or a stored file; commands, flags and configuration
// keys are found without help. Then write the lists, and commit them:
//
//	go test ./test/release -update
//
// The lists of earlier releases must not lose a line.
//
// # Adding a case
//
// Call forEachRelease for a released and today's program, or forEachMix for a
// hub's and a gate's. Make nodes with newGate, newHub and node.enroll, and check
// codes with node.expect. TestMixedFleet is an example.
package release
