package configs

import "github.com/sealgate/sealgate/internal/keeper"

// Trust is the "trust" section, which docs/trust-sources.md describes.
type Trust = keeper.Config
