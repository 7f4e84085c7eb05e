package safeisland

import (
	"crypto/x509"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
)

// Relays are the only servers that may be asked for the other half of a split
// code. They are safe for concurrent use. nil lists none.
type Relays splitcode.Relays // a type of its own, so that the fetching stays out of the API

// NewRelays takes base URLs, a timeout, and the authorities
// of their TLS certificates. Zero and nil give 3 s and the system's authorities.
func NewRelays(bases []string, timeout time.Duration, roots *x509.CertPool) (*Relays, error) {
	relays, err := splitcode.NewRelays(bases, timeout, roots)
	return (*Relays)(relays), err
}
