// Package parse turns trust files and downloads into parts: certificates,
// CRLs, master lists, LDIF, DID documents, SMART Health Cards directories and
// block lists. It checks their signatures, and gives each key its role.
package parse

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// maxNotes keeps a list of bad entries from filling the store and the log.
const maxNotes = 20

// ErrUnknownKind means that a file is of no kind that holds trust.
var ErrUnknownKind = errors.New("not a certificate, public key, CRL, master list, LDIF, DID document, list of DCC signers, " +
	"SMART Health Cards directory or revocation list, or block list")

// unknownKindError is the error for a file of unknown kind, with a more specific message.
type unknownKindError string

func (e unknownKindError) Error() string { return string(e) }
func (e unknownKindError) Unwrap() error { return ErrUnknownKind }

// ErrEmpty means that a file holds nothing but spaces and comments.
var ErrEmpty = errors.New("the file is empty")

// Document is what was read from one file or download.
type Document struct {
	Part model.Part
	// Signed is the newest signing time among its verified lists.
	Signed time.Time
	Memo   model.Memo
	// Faults are skipped entries that the operator has to fix.
	Faults []error
	// NeedsCAs means that an entry was skipped because its CSCA is not trusted.
	NeedsCAs bool
	// Truncated means that the file ends within an entry, so more may have followed.
	Truncated bool
	// Wanted are the revocation lists that its keys announce, and that it lacks.
	Wanted []WantedCRL
	// MembersURL is where a directory says that its list of members is.
	MembersURL string
	// Unmatched are the participants of a Selection that the list does not have.
	Unmatched []string

	issuers []listedIssuer // of a directory
	crls    []*pki.CRL     // not yet verified
	skipped int
	seen    map[string]bool
}

// LineError is a fault at a line of a text file.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *LineError) Unwrap() error { return e.Err }

// At names the file of an error, as file:line if it has a line.
func At(file string, err error) error {
	if at, ok := errors.AsType[*LineError](err); ok && at.Error() == err.Error() {
		return fmt.Errorf("%s:%d: %w", file, at.Line, at.Err)
	}
	return fmt.Errorf("%s: %w", file, err)
}

// Note records an entry that was skipped.
func (d *Document) Note(format string, args ...any) {
	if d.skipped++; d.skipped <= maxNotes {
		d.Memo.Notes = append(d.Memo.Notes, Clip(fmt.Sprintf(format, args...)))
		return
	}
	d.Memo.Notes = append(d.Memo.Notes[:maxNotes], fmt.Sprintf("and %d more entries were skipped", d.skipped-maxNotes))
}

// Clip bounds a message that quotes a download, and keeps both its ends.
func Clip(message string) string {
	const half = 1000
	if len(message) <= 2*half {
		return message
	}
	return strings.ToValidUTF8(message[:half]+"…"+message[len(message)-half:], "")
}

// Add appends a key, unless the document has an identical entry.
func (d *Document) Add(key model.Key) {
	identity := fmt.Sprintf("%d %q %q %s", key.Role, key.Issuer, key.ID, key.DER)
	if d.seen == nil {
		d.seen = map[string]bool{}
	}
	if !d.seen[identity] {
		d.seen[identity] = true
		d.Part.Keys = append(d.Part.Keys, key)
	}
}

// Date records the signing time of a verified list.
func (d *Document) Date(publisher string, signed time.Time) {
	if d.Memo.Dates == nil {
		d.Memo.Dates = map[string]time.Time{}
	}
	if signed.After(d.Memo.Dates[publisher]) {
		d.Memo.Dates[publisher] = signed
	}
	if signed.After(d.Signed) {
		d.Signed = signed
	}
}

// recordAnchor records that the document was verified against a pinned key.
func (d *Document) recordAnchor(anchor *Anchor) {
	if fingerprint := model.Hash(anchor.Key.Fingerprint()); !slices.Contains(d.Memo.Anchors, fingerprint) {
		d.Memo.Anchors = append(d.Memo.Anchors, fingerprint)
	}
}

// Empty reports whether nothing usable was found.
func (d *Document) Empty() bool { return d.Part.Count() == model.Count{} && len(d.crls) == 0 }

// Encode returns the document as a part.
func (d *Document) Encode(name string) (model.Ref, []byte) {
	ref, data := d.Part.Encode(name)
	ref.Signed, ref.Memo = d.Signed, d.Memo
	return ref, data
}

// Authorities finds the trusted CA certificates with a subject name.
type Authorities func(pki.Name) []*pki.Certificate

// With returns authorities that also find the CAs of some documents.
func (a Authorities) With(documents ...*Document) Authorities {
	own := sync.OnceValue(func() map[string][]*pki.Certificate {
		found := map[string][]*pki.Certificate{}
		for _, d := range documents {
			for _, key := range d.Part.Keys {
				if key.Role&(model.CSCA|model.CA) == 0 {
					continue
				}
				if c, err := pki.ParseCertificate(key.DER); err == nil {
					found[c.Subject.Key()] = append(found[c.Subject.Key()], c)
				}
			}
		}
		return found
	})
	return func(name pki.Name) []*pki.Certificate { return slices.Concat(own()[name.Key()], a(name)) }
}

// Recover runs work and turns a panic into an error, so that no file or
// download can stop the gate.
func Recover(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}
