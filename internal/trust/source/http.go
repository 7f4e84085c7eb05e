package source

import "time"

// RetryAt returns the time before which a server asked to be left alone.
func RetryAt(error) time.Time { return time.Time{} }
