package publicapi

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// A program that only verifies must not have to link a store, a server or
// anything that is tied to Linux.
func TestVerifyingImportsNoStoreOrServer(t *testing.T) {
	gatetest.TrackSources(t, "./pipeline", "./trust/...", "./scanner/vision")
	unwanted := []string{"go.etcd.io/bbolt", "github.com/nats-io/", "x/sys/unix", "internal/platform/httpserver", "internal/gate"}
	for _, pkg := range []string{"./pipeline", "./trust", "./trust/files", "./scanner/vision"} {
		for _, dependency := range goList(t, "-deps", pkg) {
			for _, name := range unwanted {
				if strings.Contains(dependency, name) {
					t.Errorf("%s depends on %s", pkg, dependency)
				}
			}
		}
	}
}
