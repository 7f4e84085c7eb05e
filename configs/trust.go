package configs

// Trust is the "trust" section.
type Trust struct{}
