// Package model is the form in which trust is stored, transferred and indexed,
// whichever source it came from.
//
// A source's content is a set of parts. A [Part] holds the keys and revocation
// lists of one file or download. It is addressed by its hash, so only what
// changed is written or fetched. A [Ref] describes a part, and [Compile] reads
// the parts of a source into an [Index], from which snapshots are built.
package model
