package configs

// SafeIsland is the "safeisland" section.
type SafeIsland struct{}
