package pipeline

import (
	"bytes"
	"regexp"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// healthLink matches a SMART Health Link, which may follow the address of a viewer.
var healthLink = regexp.MustCompile(`^(?i:(?:https?://\S*#)?shlink:/)`)

// unverifiable returns the fault for a code of a kind that is known but that no gate can verify, or nil.
// It quotes none of the text: a health link holds a secret key.
func unverifiable(text []byte) error {
	switch {
	case bytes.HasPrefix(text, []byte("PK\x03\x04")):
		return credential.Faultf(credential.ReasonUnsupported,
			"This is a ZIP file, as in a DIVOC certificate of India and other states; the gate does not verify those, since their signature leaves the doses open to change")
	case healthLink.Match(text):
		return credential.Faultf(credential.ReasonUnsupported, "This is a SMART Health Link, which leads to a medical record and is not a certificate; the gate visits none")
	}
	return nil
}
