package model

import (
	"math"
	"slices"

	"github.com/sealgate/sealgate/internal/pki"
)

// maxPath bounds the CAs above a signer.
const maxPath = 8

// Parent is the CA that a listed signer was found to be issued by. Its dates are the period in which
// it and every CA above it are valid, in Unix time.
type Parent struct {
	Fingerprint Hash  `cbor:"1,keyasint"`
	NotAfter    int64 `cbor:"2,keyasint"`
	NotBefore   int64 `cbor:"3,keyasint,omitempty"`
}

// ListedCAs are the CAs of a trust list, by pki.Name.Key of their subject.
type ListedCAs map[string][]*pki.Certificate

// Add adds a CA.
func (cas ListedCAs) Add(c *pki.Certificate) {
	name := c.Subject.Key()
	cas[name] = append(cas[name], c)
}

// Trace follows a signer's path through the listed CAs and the chain that came with it. It returns nil
// if none of them issued it. listed reports whether the path has a listed CA.
func (cas ListedCAs) Trace(c *pki.Certificate, chain []*pki.Certificate) (parent *Parent, listed bool) {
	for range maxPath {
		issuers := issuersOf(c, cas[c.Issuer.Key()])
		if issuers != nil {
			listed = true
		} else if issuers = issuersOf(c, chain); issuers == nil {
			break
		}
		if parent == nil {
			parent = &Parent{Fingerprint: issuers[0].Key.Fingerprint(), NotAfter: math.MaxInt64}
		}
		// A renewed CA has several certificates for one key, and any of them will do.
		first := slices.MinFunc(issuers, func(a, b *pki.Certificate) int { return a.NotBefore.Compare(b.NotBefore) })
		c = slices.MaxFunc(issuers, func(a, b *pki.Certificate) int { return a.NotAfter.Compare(b.NotAfter) })
		parent.NotBefore, parent.NotAfter = max(parent.NotBefore, first.NotBefore.Unix()), min(parent.NotAfter, c.NotAfter.Unix())
		if slices.ContainsFunc(issuers, func(ca *pki.Certificate) bool { return ca.Issuer.Equal(ca.Subject) }) {
			break
		}
	}
	return parent, listed
}

func issuersOf(c *pki.Certificate, candidates []*pki.Certificate) (issuers []*pki.Certificate) {
	for _, ca := range candidates {
		if ca.Subject.Equal(c.Issuer) && c.CheckSignature(ca.Key) == nil {
			issuers = append(issuers, ca)
		}
	}
	return issuers
}

// End returns when a certificate expires, or its Parent if that is earlier, in Unix time.
func (k *Key) End() int64 {
	if k.Parent != nil {
		return min(k.NotAfter, k.Parent.NotAfter)
	}
	return k.NotAfter
}

// Bar takes away a key's role, and records why.
func (k *Key) Bar(cause string) { k.Role, k.Barred = 0, cause }

// BarOrphan bars a signer whose CA is not on its list, unless it signed its own certificate c.
func (k *Key) BarOrphan(c *pki.Certificate) {
	if issuersOf(c, []*pki.Certificate{c}) == nil {
		k.Bar("its CA is not on the trust list")
	}
}

// traceStored gives each signer of a GDHCN list its Parent, if the part is from a release that stored none.
func traceStored(ref *Ref, keys []Key) {
	untraced := func(k Key) bool { return k.Role == HC1 && k.Parent == nil && !k.Bare }
	// A did source stores a list's CAs as CSCAs. Its part is Daily, or in a bundle is for the HC1 formats.
	fromDID := ref.Memo.Daily || ref.For&FormatsOf("icvp") != 0 && !ref.For.Allows(CSCA.Formats())
	if !slices.ContainsFunc(keys, untraced) {
		return
	}
	cas := ListedCAs{}
	for _, key := range keys {
		if key.Role == CA || key.Role == CSCA && fromDID {
			if c, err := pki.ParseCertificate(key.DER); err == nil {
				cas.Add(c)
			}
		}
	}
	for i := range keys {
		if key := &keys[i]; len(cas) > 0 && untraced(*key) {
			if c, err := pki.ParseCertificate(key.DER); err == nil {
				if key.Parent, _ = cas.Trace(c, nil); key.Parent == nil && fromDID {
					key.BarOrphan(c)
				}
			}
		}
	}
}
