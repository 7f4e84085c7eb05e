package configs

// Audit is the "audit" section.
type Audit struct{}
