package configs

import "github.com/sealgate/sealgate/pipeline/policy"

// Policy is the "policy" section.
type Policy = policy.Config
