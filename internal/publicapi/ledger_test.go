package publicapi

import (
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestGateLinksNothingThatWritesToALedger(t *testing.T) {
	gatetest.TrackSources(t, "./cmd/sealgate")
	linked := goList(t, "-deps", "./cmd/sealgate")
	for name, want := range map[string]bool{"internal/trust/ledger": true, "internal/safeisland/registry": false} {
		if got := slices.ContainsFunc(linked, func(pkg string) bool { return strings.Contains(pkg, name) }); got != want {
			t.Errorf("sealgate links %s: %v", name, got)
		}
	}
}
