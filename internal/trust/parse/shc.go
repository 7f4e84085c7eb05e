package parse

import (
	"crypto/sha512"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

type shcIssuer struct {
	Issuer struct {
		ISS       string `json:"iss"`
		Canonical string `json:"canonical_iss"`
		Name      string `json:"name"`
	} `json:"issuer"`
	Keys []jsontext.Value `json:"keys"`
	CRLs []jsontext.Value `json:"crls"`
}

type shcCRL struct {
	KID     string   `json:"kid"`
	Method  string   `json:"method"`
	Counter counter  `json:"ctr"`
	RIDs    []string `json:"rids"`
}

// counter is a number, which some issuers write as a string, and some tools as 1.0.
type counter int64

func (c *counter) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	n, err := strconv.ParseInt(strings.TrimSuffix(strings.Trim(string(data), `"`), ".0"), 10, 64)
	*c = counter(n)
	return err
}

// WantedCRL is a revocation list that a key announces, and that the directory
// lacks or has in an older version.
type WantedCRL struct {
	Issuer, KID string
	Version     int64
	Key         model.Hash
}

// URL returns where the issuer publishes the list.
func (w WantedCRL) URL() string {
	return w.Issuer + "/.well-known/crl/" + url.PathEscape(w.KID) + ".json"
}

// NoteWanted warns of the wanted lists, for a file, which cannot fetch them.
func (d *Document) NoteWanted() {
	for _, w := range d.Wanted {
		d.Note("version %d of the revocation list at %s is not in the file", w.Version, sanitize.Text(w.URL()))
	}
}

const errKeySet unknownKindError = `a JWK set does not say whose keys it has; for SMART Health Cards, write it as ` +
	`{"issuerInfo": [{"issuer": {"iss": "https://…"}, "keys": […]}]}`

// Directory reads the VCI directory's snapshot. With anchors, one of them must
// have made the detached signature.
func Directory(data, signature []byte, anchors []Anchor) (*Document, error) {
	var signer *Anchor
	if anchors != nil {
		if decoded, err := Base64(signature); err == nil {
			signature = decoded
		}
		digest := sha512.Sum512(data)
		for i := range anchors {
			if anchors[i].Key.VerifyDER(digest[:], signature) {
				signer = &anchors[i]
			}
		}
		if signer == nil {
			if err := JSON(data, new(struct{})); err != nil {
				return nil, err
			}
			return nil, errors.New("the directory was changed, or no pinned anchor signed it")
		}
	}
	d := new(Document)
	return d, d.directory(data, signer)
}

func (d *Document) directory(text []byte, signer *Anchor) error {
	var directory struct {
		Time    string           `json:"time"`
		Members any              `json:"directory"`
		Issuers []jsontext.Value `json:"issuerInfo"`
	}
	if err := JSON(text, &directory); err != nil {
		return err
	}
	var issuers []listedIssuer
	for i, raw := range directory.Issuers {
		if issuer := new(shcIssuer); json.Unmarshal(raw, issuer) != nil || issuer.Issuer.ISS == "" {
			d.Note("issuer %d of the directory cannot be read", i+1)
		} else {
			issuers = append(issuers, listedIssuer{issuer.Issuer.ISS, issuer.Issuer.Canonical, d.shcKeys(issuer)})
		}
	}
	d.addIssuers(issuers, func(string) bool { return true })
	d.issuers = append(d.issuers, issuers...)
	if address, _ := directory.Members.(string); strings.HasSuffix(address, ".json") {
		d.MembersURL = address
	}
	if d.Empty() {
		return errors.Join(errors.New("the directory has no usable key"), firstNote(d))
	}
	switch made, err := time.Parse(time.RFC3339, directory.Time); {
	case signer != nil && err != nil:
		return errors.New("the directory has no time, so it cannot be told from an older one")
	case signer != nil:
		d.Date("the directory", made)
		d.recordAnchor(signer)
	case err == nil:
		d.Memo.Dates = map[string]time.Time{"the directory": made} // unsigned, so it does not set the earliest valid clock
	}
	d.Memo.Daily = true
	return nil
}

// listedIssuer is an entry of a directory, once it has been read.
type listedIssuer struct {
	iss, canonical string
	keys           []model.Key
}

// addIssuers adds the keys of the issuers that are members, under each of their names.
func (d *Document) addIssuers(issuers []listedIssuer, isMember func(iss string) bool) {
	keys := map[string][]model.Key{} // by iss; a former member is listed, and has none
	for _, issuer := range issuers {
		if keys[issuer.iss] = append(keys[issuer.iss], issuer.keys...); !isMember(issuer.iss) {
			keys[issuer.iss] = nil
		}
	}
	for _, issuer := range issuers {
		if !isMember(issuer.iss) {
			continue
		}
		d.addAs(issuer.iss, keys[issuer.iss])
		// An alias and its canonical name are one issuer. Where the directory
		// lists the canonical one, that entry alone says which keys it has.
		if canonicalKeys, listed := keys[issuer.canonical]; listed {
			d.addAs(issuer.iss, canonicalKeys)
		} else if issuer.canonical != "" {
			d.addAs(issuer.canonical, keys[issuer.iss])
		}
	}
}

func (d *Document) addAs(iss string, keys []model.Key) {
	for _, key := range keys {
		key.Issuer = iss
		d.Add(key)
	}
}

func (d *Document) shcKeys(issuer *shcIssuer) (keys []model.Key) {
	iss := issuer.Issuer.ISS
	for i, raw := range issuer.Keys {
		var header struct {
			KID        string  `json:"kid"`
			CRLVersion counter `json:"crlVersion"`
		}
		public, err := signingJWK(raw)
		if err == nil && (json.Unmarshal(raw, &header) != nil || header.KID == "") {
			err = errors.New("it is not a signing key with a kid")
		}
		if err != nil {
			d.Note("key %d of %s: %v", i+1, sanitize.Text(iss), err)
			continue
		}
		key := model.BareKey(public, model.JWKS, iss, header.KID)
		key.Name, key.Announced = issuer.Issuer.Name, int64(header.CRLVersion)
		version, err := d.shcCRLs(issuer.CRLs, header.KID, key.Fingerprint)
		if err != nil {
			// A card whose revocations cannot be applied must not pass.
			d.Note("key %s of %s is left out: %v", sanitize.Short(header.KID), sanitize.Text(iss), err)
			continue
		}
		if version < header.CRLVersion {
			d.Wanted = append(d.Wanted, WantedCRL{iss, header.KID, int64(header.CRLVersion), key.Fingerprint})
		}
		keys = append(keys, key)
	}
	return keys
}

// shcCRLs adds those of the lists that are for a key, and returns their version.
func (d *Document) shcCRLs(lists []jsontext.Value, kid string, key model.Hash) (version counter, err error) {
	for _, raw := range lists {
		var crl shcCRL
		err := json.Unmarshal(raw, &crl)
		switch {
		case crl.KID != kid && (err == nil || crl.KID != ""):
			continue
		case err != nil:
			return 0, errors.New("its revocation list cannot be read")
		case crl.Method != "rid" && len(crl.RIDs) > 0:
			return 0, fmt.Errorf("its revocation list uses the method %q", sanitize.Short(crl.Method))
		}
		version = max(version, crl.Counter)
		d.addRIDs(&crl, key)
	}
	return version, nil
}

func (d *Document) addRIDs(crl *shcCRL, key model.Hash) {
	always := model.List{Kind: model.RIDs, Scope: key[:], Version: int64(crl.Counter)}
	for _, entry := range crl.RIDs {
		rid, stamp, _ := strings.Cut(entry, ".")
		seconds, err := strconv.ParseFloat(stamp, 64)
		if err != nil || !(seconds > 0 && seconds < 1e11) {
			always.Add(model.ItemOf([]byte(rid)))
			continue
		}
		whole, fraction := math.Modf(seconds)
		dated := model.List{Kind: model.RIDs, Scope: key[:], Before: time.Unix(int64(whole), int64(fraction*1e9))}
		dated.Add(model.ItemOf([]byte(rid)))
		d.Part.Lists = append(d.Part.Lists, dated)
	}
	d.Part.Lists = append(d.Part.Lists, always)
}

// revocationList adds an issuer's revocation list from a file of its own.
func (d *Document) revocationList(text []byte) error {
	var crl shcCRL
	if err := JSON(text, &crl); err != nil {
		return err
	}
	if crl.KID == "" || crl.Method != "rid" {
		return errors.New(`a revocation list of SMART Health Cards needs a "kid", and the "method" rid`)
	}
	d.addRIDs(&crl, model.KIDScope(crl.KID))
	return nil
}

// Read returns the list that the issuer sent.
func (w WantedCRL) Read(data []byte) (*Document, error) {
	var raw jsontext.Value
	if err := JSON(data, &raw); err != nil {
		return nil, err
	}
	d := new(Document)
	version, err := d.shcCRLs([]jsontext.Value{raw}, w.KID, w.Key)
	if err == nil && int64(version) < w.Version {
		err = fmt.Errorf("it is not version %d of that key's revocation list", w.Version)
	}
	return d, err
}
