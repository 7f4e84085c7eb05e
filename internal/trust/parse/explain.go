package parse

import (
	"bytes"
	"encoding/asn1"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// Explanation is what a trust file holds, with nothing checked against an anchor.
type Explanation struct {
	*Document
	// Kind says in a few words what the file is.
	Kind string
	// CRLs have not been verified.
	CRLs []*pki.CRL
	// SignedBy has the certificates that come with a master list's signature: its signer's, and often its CSCA's.
	SignedBy []*pki.Certificate
}

// MayBeTrust reports whether a file that starts so is worth reading to its end.
func MayBeTrust(start []byte) bool {
	text := head(start)
	isJSON := bytes.IndexAny(text, "{[") == 0 && bytes.IndexByte(start, '"') >= 0 // each JSON list has a string early on
	return isZip(start) || isDER(start) || isJSON || bytes.HasPrefix(text, []byte("MI")) ||
		bytes.Contains(text, []byte(pemBegin)) || isSignerList(text) || isLDIF(text) || isBlockList("", text)
}

// Explain reads any file that a trust source does.
func Explain(name string, data []byte) (*Explanation, error) {
	if isSignature(data) {
		return &Explanation{Document: new(Document), Kind: "detached ECDSA signature, for the file beside it"}, nil
	}
	if members, err := ReadMembers(data); err == nil {
		return &Explanation{Document: new(Document), Kind: fmt.Sprintf("list of a directory's %d members, with no keys", len(members))}, nil
	}
	d, err := File(name, data)
	if err != nil {
		anchors, anchorErr := Anchors(data)
		if anchorErr != nil {
			return nil, err
		}
		d = new(Document)
		for _, anchor := range anchors {
			d.Add(model.BareKey(anchor.Key, 0, "", ""))
		}
		return &Explanation{Document: d, Kind: "public keys, of use only as an anchor"}, nil
	}
	e := &Explanation{Document: d, CRLs: d.crls}
	if e.Kind = e.kind(data); isZip(data) {
		e.Kind += ", in a zip"
		return e, eachInZip(data, func(_ string, data []byte) error { e.addListSigners(data); return nil })
	}
	e.addListSigners(data)
	return e, nil
}

func (e *Explanation) addListSigners(data []byte) {
	objects, _ := objectsIn(data) // any other kind of file has none
	for _, object := range objects {
		if message, err := pki.ParseSignedData(object.der); err == nil {
			e.SignedBy = append(e.SignedBy, message.Certificates...)
		}
	}
}

// isSignature reports whether data is an Ecdsa-Sig-Value: two numbers, each of a curve's size.
func isSignature(data []byte) bool {
	var pair struct{ R, S *big.Int }
	rest, err := asn1.Unmarshal(data, &pair)
	return err == nil && len(rest) == 0 && min(pair.R.BitLen(), pair.S.BitLen()) > 128 && len(data) < 150
}

func (e *Explanation) kind(data []byte) string {
	text, keys := head(data), e.Part.Keys
	has := func(role model.Role) bool {
		return slices.ContainsFunc(keys, func(key model.Key) bool { return key.Role == role })
	}
	switch {
	case isLDIF(text):
		return "ICAO PKD download (LDIF)"
	case slices.ContainsFunc(slices.Collect(maps.Keys(e.Memo.Dates)), func(list string) bool { return strings.HasPrefix(list, "the master list") }):
		return "master list of CSCAs"
	case has(model.JWKS):
		return "directory of SMART Health Cards issuers"
	case has(model.DID):
		return "DID document of an issuer, or of a trust list's signer"
	case has(model.CRED):
		return "public key, for CRED or as an anchor"
	case isSignerList(text):
		return "list of DCC signers"
	case len(keys) > 0 && bytes.HasPrefix(text, []byte("{")):
		return "GDHCN trust list"
	case len(keys) > 0 && len(e.CRLs) > 0:
		return "certificates and CRLs"
	case len(keys) == 1:
		return "certificate"
	case len(keys) > 0:
		return "certificates"
	case len(e.CRLs) > 0:
		return "CRL"
	case bytes.HasPrefix(text, []byte("{")):
		return "revocation list of a SMART Health Cards issuer"
	}
	return "block list"
}
