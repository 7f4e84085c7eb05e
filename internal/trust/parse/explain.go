package parse

import (
	"bytes"
	"maps"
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
	return isZip(start) || isDER(start) || bytes.IndexAny(text, "{[") == 0 || bytes.HasPrefix(text, []byte("MI")) ||
		bytes.Contains(text, []byte(pemBegin)) || isSignerList(text) || isLDIF(text) || isBlockList("", text)
}

// Explain reads any file that File or Anchors does.
func Explain(name string, data []byte) (*Explanation, error) {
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

// HasMasterList reports whether a part came from a master list.
func HasMasterList(memo *model.Memo) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(memo.Dates)), func(list string) bool { return strings.HasPrefix(list, "the master list of ") })
}

func (e *Explanation) kind(data []byte) string {
	text, keys := head(data), e.Part.Keys
	has := func(role model.Role) bool {
		return slices.ContainsFunc(keys, func(key model.Key) bool { return key.Role == role })
	}
	switch {
	case isLDIF(text):
		return "ICAO PKD download (LDIF)"
	case HasMasterList(&e.Memo):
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
