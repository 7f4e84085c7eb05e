package configs

// Policy is the "policy" section.
type Policy struct{}
