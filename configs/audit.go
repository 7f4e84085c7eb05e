package configs

import "github.com/sealgate/sealgate/internal/audit"

// Audit is the "audit" section, which docs/audit.md describes.
type Audit = audit.Config
