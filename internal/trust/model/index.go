package model

import (
	"cmp"
	"crypto/sha256"
	"hash/maphash"
	"iter"
	"slices"
	"sort"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
)

// By is a kind of key look-up.
type By uint8

// The kinds of look-up, with the text that each takes.
const (
	ByKID         By = iota // Key.ID of a certificate
	ByCREDID                // Key.ID of a CRED key
	ByIssuer                // Key.Issuer
	ByFingerprint           // the bytes of Key.Fingerprint
	BySubject               // pki.Name.Key of a CA's subject
	ByLinkFrom              // pki.Name.Key of the issuer of a CA with another name
	ByReference             // Reference of a VDS-NC signer
	BySealSerial            // SerialReference of a certificate
	BySealHash              // HashReference of a certificate
)

// Index is the content of one source, ready for look-ups. It is immutable and
// safe for concurrent use, and snapshots share it until the content changes.
type Index struct {
	Entries          []Entry
	Blocks           []string
	Rules, ValueSets [][]byte
	// CRLs are by pki.Name.Key of their issuer.
	CRLs map[string][]CRL
	// Batches has, for each country with revocation batches, the position of
	// one such part.
	Batches map[string]int
	// RIDs has, for each key with a revocation list, the position of its part.
	RIDs map[Hash]int
	// RIDVersions has the newest version of those lists, by their Scope.
	RIDVersions map[Hash]int64
	// HasBlocked reports whether the operator blocks any certificate here.
	HasBlocked bool
	// Digest is a hash of all parts, and Authorities of the CAs alone.
	Digest, Authorities Hash

	seed          maphash.Seed
	lookups       []lookup // sorted
	revoked       digestSet
	revokedBefore map[uint64]time.Time
}

// Entry is a key within an index.
type Entry struct {
	Key
	Part int // position in the source's Refs
}

// CRL is what an index keeps of a CRL besides its items.
type CRL struct {
	Part                   int
	Issuer                 pki.Name
	ThisUpdate, NextUpdate time.Time
}

type lookup struct {
	digest uint64
	entry  int32
}

// Parse returns the entry's key and, unless it is bare, its certificate. The
// key is nil if a later version of the program no longer accepts it.
func (e *Entry) Parse() (*pki.PublicKey, *pki.Certificate) {
	if e.Bare {
		key, _ := pki.ParsePublicKey(e.DER)
		return key, nil
	}
	c, err := pki.ParseCertificate(e.DER)
	if err != nil {
		return nil, nil
	}
	return c.Key, c
}

// DigestOf returns a hash of the parts, in their order.
func DigestOf(refs []Ref) Hash {
	h := sha256.New()
	for i := range refs {
		h.Write(refs[i].Hash[:])
	}
	return Hash(h.Sum(nil))
}

// Compile reads each part once, and indexes it.
func Compile(refs []Ref, read Reader) (*Index, error) {
	total := Total(refs)
	x := &Index{
		Entries: make([]Entry, 0, total.Signers+total.Authorities),
		CRLs:    map[string][]CRL{}, Batches: map[string]int{}, RIDs: map[Hash]int{}, RIDVersions: map[Hash]int64{},
		Digest: DigestOf(refs), seed: maphash.MakeSeed(),
		revoked: newDigestSet(total.Revoked), revokedBefore: map[uint64]time.Time{},
	}
	x.lookups = make([]lookup, 0, 2*cap(x.Entries))
	for position := range refs {
		part, err := refs[position].Read(read)
		if err != nil {
			return nil, err
		}
		traceStored(&refs[position], part.Keys)
		for _, key := range part.Keys {
			x.addKey(key, position)
		}
		for i := range part.Lists {
			x.addList(&part.Lists[i], position)
		}
		x.Blocks = append(x.Blocks, part.Blocks...)
		x.Rules = append(x.Rules, part.Rules...)
		x.ValueSets = append(x.ValueSets, part.ValueSets...)
	}
	slices.SortFunc(x.lookups, func(a, b lookup) int {
		return cmp.Or(cmp.Compare(a.digest, b.digest), cmp.Compare(a.entry, b.entry))
	})
	return x, nil
}

func (x *Index) addKey(key Key, part int) {
	key.Role &= knownRoles // a role from a later version grants nothing
	x.Entries = append(x.Entries, Entry{Key: key, Part: part})
	add := func(by By, text string) {
		x.lookups = append(x.lookups, lookup{x.digest(by, text), int32(len(x.Entries) - 1)})
	}
	add(ByFingerprint, string(key.Fingerprint[:]))
	switch key.Role {
	case CRED:
		add(ByCREDID, key.ID)
	case DID, JWKS:
		add(ByIssuer, key.Issuer)
	default:
		add(ByKID, key.ID)
	}
	if serial, hash, ok := sealReferences(&key); ok {
		add(BySealSerial, serial)
		add(BySealHash, hash)
	}
	if key.Role&(CSCA|CA|Barcode) == 0 {
		return
	}
	c, err := pki.ParseCertificate(key.DER)
	switch {
	case err != nil:
	case key.Role == Barcode:
		add(ByReference, Reference(c))
	default:
		subject := c.Subject.Key()
		add(BySubject, subject)
		if issuer := c.Issuer.Key(); issuer != subject {
			add(ByLinkFrom, issuer)
		}
		x.Authorities = sha256.Sum256(append(x.Authorities[:], key.Fingerprint[:]...))
	}
}

func (x *Index) addList(l *List, part int) {
	country, scope := l.indexKey()
	switch l.Kind {
	case Serials:
		x.CRLs[scope] = append(x.CRLs[scope], CRL{part, pki.NameOf(l.Scope), l.ThisUpdate, l.NextUpdate})
	case Signatures, UCIs, CountryUCIs:
		x.Batches[country] = part
	case RIDs:
		if len(l.Scope) == len(Hash{}) {
			key := Hash(l.Scope)
			x.RIDs[key], x.RIDVersions[key] = part, max(x.RIDVersions[key], l.Version)
		}
	case Blocked:
		x.HasBlocked = true
	}
	list := x.listDigest(l.Kind, country, scope)
	for i := 0; i+ItemSize <= len(l.Items); i += ItemSize {
		digest := x.itemDigest(list, Item(l.Items[i:]))
		if l.Before.IsZero() {
			x.revoked.add(digest)
		} else if l.Before.After(x.revokedBefore[digest]) {
			x.revokedBefore[digest] = l.Before
		}
	}
}

// digest uses a new seed in each index, so an attacker cannot compute a collision.
func (x *Index) digest(by By, text string) uint64 { return maphash.String(x.seed, text) + uint64(by) }

func (x *Index) listDigest(kind ListKind, country, scope string) uint64 {
	return 3*maphash.String(x.seed, scope) + maphash.String(x.seed, country) + uint64(kind)
}

func (x *Index) itemDigest(list uint64, item Item) uint64 {
	return maphash.Bytes(x.seed, item[:]) ^ list
}

// Find yields the positions in Entries of the keys indexed under a text.
func (x *Index) Find(by By, text string) iter.Seq[int] {
	return func(yield func(int) bool) {
		digest := x.digest(by, text)
		i := sort.Search(len(x.lookups), func(i int) bool { return x.lookups[i].digest >= digest })
		for i < len(x.lookups) && x.lookups[i].digest == digest && yield(int(x.lookups[i].entry)) {
			i++
		}
	}
}

// Revokes reports whether a list of this kind, country and scope revokes the
// item. issued matters to a list with Before, and may be zero.
func (x *Index) Revokes(kind ListKind, country, scope string, item Item, issued time.Time) bool {
	digest := x.itemDigest(x.listDigest(kind, country, scope), item)
	before, ok := x.revokedBefore[digest]
	return ok && issued.Before(before) || x.revoked.has(digest)
}

// NewItems returns a list without the items that the index already revokes for
// at least the same issue times.
func (x *Index) NewItems(l List) List {
	country, scope := l.indexKey()
	list, items := x.listDigest(l.Kind, country, scope), l.Items
	l.Items = nil
	for i := 0; i+ItemSize <= len(items); i += ItemSize {
		item := Item(items[i:])
		digest := x.itemDigest(list, item)
		if !x.revoked.has(digest) && (l.Before.IsZero() || l.Before.After(x.revokedBefore[digest])) {
			l.Add(item)
		}
	}
	return l
}

// Has reports whether the index holds a key.
func (x *Index) Has(fingerprint Hash) bool {
	for range x.Find(ByFingerprint, string(fingerprint[:])) {
		return true
	}
	return false
}
