package parse

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// listedSigner is an entry of a national list of DCC signers: a certificate, or a bare key with its kid.
type listedSigner struct {
	Type        string `json:"certificateType"`
	Country     string `json:"country"`
	KID         string `json:"kid"`
	Certificate string `json:"rawData"`
	PublicKey   string `json:"publicKey"`
}

// isSignerList reports whether a text is meant as a national list of DCC signers, even if it is cut short.
func isSignerList(text []byte) bool {
	list := bytes.TrimSpace(withoutSignature(text))
	has := func(member string) bool { return bytes.Contains(list, []byte(`"`+member+`"`)) }
	if rest, isArray := bytes.CutPrefix(list, []byte("[")); isArray {
		return has("rawData") || has("kid") && has("publicKey") || string(bytes.TrimSpace(rest)) == "]"
	}
	return bytes.HasPrefix(list, []byte("{")) && has("certificates") && !has("kty")
}

// withoutSignature drops a first line of Base64, as Germany's list has. Nothing checks that signature,
// since a file is trusted as it is. The line break stays, so that errors have the file's line numbers.
func withoutSignature(text []byte) []byte {
	const shortest, longest = 64, 1024
	start := bytes.TrimLeft(text, " \t\r\n")
	end := bytes.IndexByte(start, '\n')
	if end < shortest || end > 2*longest {
		return text
	}
	if _, err := Base64(start[:end]); err != nil {
		return text
	}
	return start[end:]
}

func (d *Document) signerList(name string, text []byte) error {
	var list struct {
		Entries []listedSigner `json:"certificates"`
	}
	text = withoutSignature(text)
	var into any = &list
	isArray := bytes.TrimSpace(text)[0] == '['
	if isArray {
		into = &list.Entries
	}
	if err := JSON(text, into); err != nil {
		return err
	}
	switch {
	case list.Entries == nil: // the word is deeper in another kind of file
		return d.json(name, text)
	case len(list.Entries) == 0 && isArray: // nothing shows that it is meant as trust
		return ErrEmpty
	}
	cause, usable := ErrNoKeys, false
	for i, entry := range list.Entries {
		key, err := entry.key()
		if err != nil {
			cause = fmt.Errorf("entry %d: %w", i+1, err)
			d.Note("%v", cause)
			continue
		}
		d.Add(key)
		usable = true
	}
	if !usable {
		return fmt.Errorf("the list of DCC signers is of no use: %w", cause)
	}
	return nil
}

func (e *listedSigner) key() (key model.Key, err error) {
	kid, err := Base64(e.KID)
	if err != nil {
		return key, errors.New("its kid is not Base64")
	}
	der, err := Base64(cmp.Or(e.Certificate, e.PublicKey))
	if err != nil || len(der) == 0 {
		return key, errors.New(`it has no "rawData" or "publicKey" in Base64`)
	}
	kind := strings.ToUpper(cmp.Or(strings.TrimSpace(e.Type), "DSC"))
	if e.Certificate == "" {
		public, err := publicKey(der)
		switch {
		case err != nil:
			return key, err
		case len(kid) == 0 || kind != "DSC":
			return key, errors.New("a bare public key must be a signer's, and needs a kid")
		}
		key = model.BareKey(public, model.HC1, "", "")
	} else {
		c, err := pki.ParseCertificate(der)
		if err != nil {
			return key, err
		}
		// Any other type, such as UPLOAD, signs no code.
		key = model.CertificateKey(c, map[string]model.Role{"DSC": ListedRole(c), "CSCA": model.CA}[kind])
	}
	if key.Country = cmp.Or(key.Country, country.Alpha2(e.Country)); len(kid) > 0 {
		key.ID = model.KID(kid)
	}
	return key, nil
}
