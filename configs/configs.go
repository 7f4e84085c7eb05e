// Package configs lets a program judge codes as a configured gate does. The files
// beside it are commented examples, and docs/reference/configuration.md describes every key.
package configs

import (
	"context"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/pipeline"
)

// Basis returns the trust, the policy and the relays of the gate that a
// configuration file describes, as "sealgate verify --config" finds them. It
// writes and fetches nothing, and works beside a running daemon; call it again
// to pick up what the daemon has synced since.
//
// The warnings are sentences for the operator. The error has a line for each
// fault, with the file, the line and the remedy.
func Basis(ctx context.Context, path string) (basis pipeline.Basis, warnings []string, err error) {
	gate, err := config.Load(path)
	if err != nil {
		return basis, nil, err
	}
	return gate.Basis(ctx, nil)
}
