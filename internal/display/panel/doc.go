// Package panel holds what all wired outputs and inputs share, whatever device they are on.
//
// A Panel is a display. It turns verdicts and the lane's events into a plan of what is on when,
// and has a driver's Bank make each change. Every output is off when a Bank is opened and when it
// is closed, so after a failure nothing is repeated or made up for. The panels of one gate share
// an Interlock, which keeps relay and stop from being on together.
//
// A Reader polls a driver's Source, and reports each input after its active level and debounce.
package panel
