// Package files loads trust from files, as "sealgate verify --trust" does.
package files

import (
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/trust"
)

// Load returns the trust in some files and folders: certificates, CRLs, master
// lists, DID documents and the other kinds that [trust.New] takes, each detected
// by its content. They are trusted because the caller names them. Unlike that
// command, it lets a certificate sign a visa only with the usage for seals, under a CSCA.
//
// A named file that cannot be used is an error, and one within a folder is a
// warning. The warnings are sentences for the operator.
func Load(paths ...string) (snapshot *trust.Snapshot, warnings []string, err error) {
	loaded, warnings, err := fileset.LoadPaths(nil, paths...)
	return (*trust.Snapshot)(loaded), warnings, err
}
