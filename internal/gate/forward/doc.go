// Package forward passes scans on to the software that had the reader before: a boarding
// pass after its traveller's green, and codes that fit the operator's patterns at once.
//
// The lane's goroutine calls Router.Divert with each scan and Router.Verdict with each outcome.
// They put messages in a bounded queue for each receiver, and never block. Router.Run empties one
// queue. A message is tried once, and dropped when it is too old: a pass that arrives late
// would board someone who has left.
package forward
