// Package trust holds who may sign what. A [Snapshot] comes from bytes, through
// [New]; from files, through package trust/files; or from a gate's configuration
// and store, through package configs.
package trust

import (
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

// Snapshot is every trusted key and revocation at one moment. It never changes,
// is safe for concurrent use, and touches neither disk, network nor clock. The
// zero value trusts nobody.
type Snapshot snapshot.Snapshot // a type of its own, so that the look-ups stay out of the API

// File is the content of a trust file.
type File struct {
	// Name appears in messages and verdicts. For a bare CRED key it also gives
	// the key id, as in "1A9.PCF.pem".
	Name string
	Data []byte
}

// New returns the trust in some files: certificates, public keys, CRLs, master
// lists, LDIF, DID documents, SMART Health Cards directories, block lists, or
// zips of these. Each kind is detected by its content, and is trusted because
// the caller supplies it. New uses neither disk nor network, and keeps no
// reference to the data.
//
// A file that cannot be used is an error. The warnings are sentences for the
// operator about entries that were skipped.
func New(files ...File) (trusted *Snapshot, warnings []string, err error) {
	sets := make([]fileset.Set, len(files))
	for i, file := range files {
		sets[i] = fileset.InMemory(file.Name, file.Data)
	}
	loaded, warnings, err := fileset.Load(sets...)
	return (*Snapshot)(loaded), warnings, err
}

// Version returns a short hash of the content. Two snapshots of the same keys
// and lists have the same version.
func (s *Snapshot) Version() string { return (*snapshot.Snapshot)(s).Version() }
