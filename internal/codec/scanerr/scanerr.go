// Package scanerr marks the decoding errors that another scan would not fix,
// such as a code past a size limit. Their verdict does not advise one.
package scanerr

import "errors"

type permanent struct{ error }

// Permanent marks err, and keeps its text.
func Permanent(err error) error { return permanent{err} }

// IsPermanent reports whether err is or wraps a marked error.
func IsPermanent(err error) bool { return errors.As(err, new(permanent)) }
