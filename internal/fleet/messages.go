package fleet

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// Announcement names the trust and policy that the hub currently publishes.
type Announcement struct {
	// Serial only grows, so that a gate can refuse an older announcement.
	Serial int64 `json:"serial,string"`
	// Trust is the manifest of a trust bundle, and absent until the hub has one.
	Trust Blob `json:"trust,omitzero"`
	// Policy is a PublishedPolicy, and absent if each gate keeps its own.
	Policy Blob `json:"policy,omitzero"`
	// ClaimMillis is how long a claim lasts, and 0 if the fleet keeps none.
	ClaimMillis int64 `json:"claim_ms"`
	// SpreadMillis is the time over which the gates should spread their downloads of new trust, so that
	// claims do not queue behind them at the hub.
	SpreadMillis int64 `json:"spread_ms,omitzero"`
	// DoubtfulTrust takes the place of Trust while the hub may be behind its gates. It is only for a gate
	// that can compare it with what it holds, which one of an older version cannot.
	DoubtfulTrust Blob `json:"doubtful_trust,omitzero"`
	// Revoked has the KeyID of each revoked gate, so that the gates can tell a restored hub.
	Revoked []string `json:"revoked,omitempty"`
	// Groups have policies of their own. An older gate ignores them, which the hub reports.
	Groups []Group `json:"groups,omitempty"`
}

// MaxSpread bounds SpreadMillis, so that a revocation still reaches every gate within five seconds.
const MaxSpread = 3 * time.Second

// Group replaces an Announcement's Policy and ClaimMillis for some gates.
type Group struct {
	Name        string   `json:"name"`
	Gates       []string `json:"gates"`
	Policy      Blob     `json:"policy"`
	ClaimMillis int64    `json:"claim_ms"`
}

// GroupOf returns the position in Groups of a gate's group, or -1.
func (a *Announcement) GroupOf(gate string) int {
	return slices.IndexFunc(a.Groups, func(g Group) bool {
		return slices.ContainsFunc(g.Gates, func(name string) bool { return strings.EqualFold(name, gate) })
	})
}

// ChunkSize is the maximum size of a blob's chunk, well below NATS's limit.
const ChunkSize = 256 << 10

// Blob names bytes in BucketPublished by their hash. They are plain keys and
// not NATS objects, since reading an object needs the right to make a consumer,
// which can deliver to any subject.
type Blob struct {
	Hash [sha256.Size]byte `json:"sha256"`
	Size int               `json:"size"`
}

// BlobOf returns the Blob for data.
func BlobOf(data []byte) Blob { return Blob{sha256.Sum256(data), len(data)} }

// ChunkKey returns the key of a blob's nth chunk.
func ChunkKey(hash [sha256.Size]byte, n int) string { return fmt.Sprintf("blob.%x.%d", hash, n) }

// Status is a gate's periodic report to the hub.
type Status struct {
	// Challenge echoes the hub's last Answer, to prove that this is no replay. A status without one only
	// requests a challenge.
	Challenge   string `json:"challenge"`
	Nonce       string `json:"nonce"`
	EveryMillis int64  `json:"every_ms"`
	Stopping    bool   `json:"stopping,omitzero"`
	// Chain is the gate's audit chain.
	Chain string `json:"chain"`
	// Lacking means that something announced could not be fetched.
	Lacking bool      `json:"lacking,omitzero"`
	State   GateState `json:"state"`

	// The rest lets a hub find that it was restored from a backup. Older gates send none of it.
	Pass []byte `json:"pass,omitempty"`
	// Announcements are the gate's latest, and an earlier one whose revocations that lacks.
	Announcements [][]byte `json:"announcements,omitempty"`
	// Revision is that of the hub's trust which the gate holds, and Ahead names the hub's sources of which
	// it refuses an older content.
	Revision int64    `json:"revision,string,omitzero"`
	Ahead    []string `json:"ahead,omitempty"`
}

// GateState is a gate's health and counters.
type GateState struct {
	Version  string    `json:"version"`
	Ready    bool      `json:"ready"`
	Scanners []Scanner `json:"scanners"`
	Problems []string  `json:"problems"`
	// PolicyVersion is the policy's LegacyVersion, which older hubs compare with their
	// own. RulesVersion is its Version, which older gates do not send.
	PolicyVersion string `json:"policy_version"`
	RulesVersion  string `json:"rules_version,omitzero"`
	// PolicyMode is the gate's fleet.policy, and HubPolicyVersion the Version of the hub's policy as the
	// gate received it. A gate that knows nothing of groups sends neither.
	PolicyMode       string `json:"policy_mode,omitzero"`
	HubPolicyVersion string `json:"hub_policy_version,omitzero"`
	TrustVersion     string `json:"trust_version"`
	// TrustAgeSeconds is the age of the oldest trust, and nil before the first bundle.
	TrustAgeSeconds *int64 `json:"trust_age_seconds"`
	TrustStale      bool   `json:"trust_stale"`
	// The counts run from the start of the gate's daemon.
	Verdicts      Verdicts        `json:"verdicts"`
	ClaimTimeouts uint64          `json:"claim_timeouts"`
	Dropped       map[Drop]uint64 `json:"dropped"`
	// AuditWaiting is the number of stored records that the hub has not confirmed.
	AuditWaiting uint64 `json:"audit_waiting"`
	// Lane is absent for a gate that knows nothing of its lane, and for an older one.
	Lane *Lane `json:"lane,omitzero"`
	// Flight is the current flight as people read it, if one is set.
	Flight string `json:"flight,omitzero"`
}

// Lane is the state of a gate's lane, and its counts.
type Lane struct {
	Closed   bool       `json:"closed"`
	Tampered bool       `json:"tampered"`
	Counts   LaneCounts `json:"counts"`
}

// LaneCounts counts a lane's events.
type LaneCounts struct {
	Passed       uint64 `json:"passed"`
	TimedOut     uint64 `json:"timeout"`
	Unauthorised uint64 `json:"unauthorised"`
	Overrides    uint64 `json:"overrides"`
	Closings     uint64 `json:"closings"`
	Tamperings   uint64 `json:"tamperings"`
}

// Scanner is one of a gate's scanners.
type Scanner struct {
	Name      string `json:"name"`
	Connected bool   `json:"connected"`
}

// Verdicts counts verdicts by their result.
type Verdicts struct {
	Green   uint64 `json:"green"`
	Red     uint64 `json:"red"`
	Pending uint64 `json:"pending"`
}

// AnswerPurpose binds an Answer to the Status that asked for it.
func AnswerPurpose(gate, nonce string) string { return "answer " + gate + " " + nonce }

// Answer is the hub's reply to a Status.
type Answer struct {
	Challenge string `json:"challenge"`
	// Heard means that the hub accepted the status, which needs the right challenge.
	Heard bool `json:"heard"`
	// Held is the newest record of the gate's chain on the hub's disk. It is nil
	// while the hub cannot tell.
	Held *Held `json:"held"`
	// Busy means that the hub has not yet processed all records in the stream.
	Busy bool `json:"busy,omitzero"`
}

// Held is the end of the hub's copy of a chain. Seq is 0 if it has none.
type Held struct {
	Seq  uint64    `json:"seq"`
	Hash string    `json:"hash"`
	Time time.Time `json:"time"`
}

// Batch is a sequence of consecutive audit records.
type Batch struct {
	// Oldest is the lowest seq that the gate can still send.
	Oldest  uint64           `json:"oldest"`
	Records []jsontext.Value `json:"records"`
}
