package humanize

import (
	"errors"
	"strings"
)

// Also separates the faults in the result of OneLine.
const Also = "; also "

// OneLine joins faults that are each on a line, as those of errors.Join are.
func OneLine(faults string) string { return strings.ReplaceAll(faults, "\n", Also) }

// RootCause returns the innermost error. That of a connection leaves out the local port, which would
// make each attempt a new problem in the log.
func RootCause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}
