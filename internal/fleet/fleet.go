// Package fleet is the protocol between a hub and its gates: subjects, buckets,
// messages and credentials. Package client is the gate's side, and package hub the hub's.
//
// NATS permissions limit each gate to its own subjects. Every message is also
// signed, because NATS sends a reply to any subject that a request names.
// docs/development/fleet-protocol.md describes the protocol.
package fleet

import (
	"crypto/ed25519"
	"errors"
	"maps"
	"regexp"
	"slices"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// The streams and key-value buckets.
const (
	// BucketPublished has the hub's Announcement, and the blobs that it names.
	BucketPublished = "sealgate_published"
	KeyCurrent      = "current"
	// BucketClaims has a key for each proof that has just opened a gate. A key
	// takes up to MaxClaimRecords entries, none of which can be replaced.
	BucketClaims    = "sealgate_claims"
	MaxClaimRecords = 64
	StreamAudit     = "sealgate_audit"
)

// The subjects that end in a gate's name.
const (
	SubjectStatus = "sealgate.status."
	SubjectAudit  = "sealgate.audit."
	SubjectInbox  = "sealgate.inbox."
)

// The subjects that end in a key.
const (
	SubjectClaims    = "$KV." + BucketClaims + "."
	SubjectPublished = "$KV." + BucketPublished + "."
	// SubjectFetch asks for the value of a key in BucketPublished.
	SubjectFetch = "$JS.API.DIRECT.GET.KV_" + BucketPublished + "." + SubjectPublished
)

// SubjectCurrent is where announcements are stored and broadcast.
const SubjectCurrent = SubjectPublished + KeyCurrent

// The maximum size of each kind of message.
const (
	MaxMessageSize = 32 << 10
	MaxBatchSize   = 128 << 10
)

// Permissions returns all that a gate may publish and subscribe to. It can make
// no consumer. It can read the values in the hub's bucket, but not that stream's
// settings, which name the subject that writes to it.
func Permissions(gate string) (publish, subscribe []string) {
	return []string{
			SubjectStatus + gate, SubjectAudit + gate, SubjectClaims + "*", SubjectFetch + ">",
			"$JS.API.STREAM.INFO.KV_" + BucketClaims, "$JS.API.STREAM.MSG.GET.KV_" + BucketClaims,
		},
		[]string{SubjectInbox + gate + ".>", SubjectCurrent}
}

// ValidName reports whether a gate's name can be part of a subject.
func ValidName(name string) bool {
	valid, _ := regexp.MatchString(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`, name)
	return valid
}

// Drop is why a message was dropped.
type Drop string

// The causes that are counted.
const (
	Forged    Drop = "forged"
	Replayed  Drop = "replayed"
	Oversized Drop = "oversized"
	Malformed Drop = "malformed"
)

func (d Drop) Error() string { return "the message is " + string(d) }

// DropCauses lists the values of Drop.
func DropCauses() []Drop { return []Drop{Forged, Replayed, Oversized, Malformed} }

// Drops counts dropped messages. It is safe for concurrent use.
type Drops struct {
	mu     sync.Mutex
	counts map[Drop]uint64
}

// Count counts err if it is a Drop, and reports whether it was.
func (d *Drops) Count(err error) bool {
	cause, ok := errors.AsType[Drop](err)
	if ok {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.counts == nil {
			d.counts = map[Drop]uint64{}
		}
		d.counts[cause]++
	}
	return ok
}

// Counts returns the counts so far.
func (d *Drops) Counts() map[Drop]uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return maps.Clone(d.counts)
}

func signedBytes(purpose string, body []byte) []byte {
	return slices.Concat([]byte("sealgate fleet 1\x00"+purpose+"\x00"), body)
}

// Sign encodes a message as a signature followed by its JSON. The signature covers the purpose, usually
// the subject, so the message is valid nowhere else.
func Sign(key ed25519.PrivateKey, purpose string, message any) []byte {
	body, err := json.Marshal(message, jsontext.AllowInvalidUTF8(true), json.Deterministic(true))
	if err != nil {
		panic("a fleet message cannot be encoded: " + err.Error())
	}
	return append(ed25519.Sign(key, signedBytes(purpose, body)), body...)
}

// Verify checks and decodes the output of Sign. Its error is a Drop.
func Verify(key ed25519.PublicKey, purpose string, data []byte, maxSize int, into any) error {
	const size = ed25519.SignatureSize
	switch {
	case len(data) > maxSize:
		return Oversized
	case len(data) < size, len(key) != ed25519.PublicKeySize, !ed25519.Verify(key, signedBytes(purpose, data[size:]), data[:size]):
		return Forged
	case json.Unmarshal(data[size:], into) != nil:
		return Malformed
	}
	return nil
}

// Peek decodes the output of Sign without checking it, for a message that brings the key to check it by.
func Peek(data []byte, into any) error {
	if len(data) > MaxMessageSize {
		return Oversized
	}
	return json.Unmarshal(data[min(ed25519.SignatureSize, len(data)):], into)
}
