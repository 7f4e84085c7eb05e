// Package trust holds who may sign what. A [Snapshot] comes from files, through
// package trust/files, or from a gate's configuration and store, through package
// configs.
package trust

import "github.com/sealgate/sealgate/internal/trust/snapshot"

// Snapshot is every trusted key and revocation at one moment. It never changes,
// is safe for concurrent use, and touches neither disk, network nor clock. The
// zero value trusts nobody.
type Snapshot snapshot.Snapshot // a type of its own, so that the look-ups stay out of the API

// Version returns a short hash of the content. Two snapshots of the same keys
// and lists have the same version.
func (s *Snapshot) Version() string { return (*snapshot.Snapshot)(s).Version() }
