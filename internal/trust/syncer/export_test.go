package syncer

import "time"

// AllowAnyYear lets a syncer run by the clock of testing/synctest, which starts in 2000.
func (c *Config) AllowAnyYear() { c.earliest = time.Time{} }
