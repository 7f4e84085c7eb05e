package issuer

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	credformat "github.com/sealgate/sealgate/pipeline/cred"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// cred is a CRED payload: its fields in the order of the type's specification.
type cred struct {
	Type    string   `yaml:"type" required:""`
	Version int      `yaml:"version" required:""`
	Fields  []string `yaml:"fields"`

	now time.Time
}

func (*cred) Format() credential.Format { return credential.CRED }

// Validate uses the gate's own decoder, which is strict about a CRED's fields
// because its type is not signed.
func (u *cred) Validate() error {
	c := &checker{now: u.now}
	u.Type = strings.ToUpper(strings.TrimSpace(u.Type))
	if c.matches("type", u.Type, `[A-Z.]+`, "a type such as BADGE or DGC.VAX"); len(c.faults) > 0 {
		return c.err()
	}
	for i, field := range u.Fields {
		if moment, ok := relative(field, u.now); moment.IsDay() {
			u.Fields[i] = strings.ReplaceAll(moment.String(), "-", "")
		} else if ok {
			u.Fields[i] = strconv.FormatInt(moment.Start(time.UTC).Unix(), 10)
		}
	}
	layers, err := credformat.Inspect(fmt.Appendf(nil, "CRED:%s:%d:GAAA:KEY:%s", u.Type, u.Version, specimen.CREDPayload(u.Fields)))
	switch fault, _ := errors.AsType[*credential.Fault](err); {
	case fault != nil && fault.Reason == credential.ReasonUnsupported:
		c.fail("version", "there is no version %d of %s", u.Version, u.Type)
	case fault != nil:
		c.fail("fields", "%v", fault.Cause)
	default:
		if _, unnamed := layers[1].Value.([]string); unnamed {
			c.fail("type", "%q is not a type whose rules are known; write one such as BADGE, PASSKEY or DGC.VAX", sanitize.Short(u.Type))
		}
	}
	return c.err()
}

var credKeyID = regexp.MustCompile(`^[A-Za-z0-9.$*+/-]+$`)

func (u *cred) Sign(s Signing) (string, []string, error) {
	if !credKeyID.MatchString(s.KeyID) {
		return "", nil, errors.New("a CRED names its key; give --key-id, such as 1A9.PCF for a key that gates hold as 1A9.PCF.pem")
	}
	text, err := (&specimen.CREDKey{ID: s.KeyID, Key: s.Signer.Key}).Sign(u.Type, u.Version, u.Fields)
	return text, nil, err
}
