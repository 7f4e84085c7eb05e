package cred

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// payload is the decoded values of a URI. Its layout is nil for an unknown type.
type payload struct {
	layout *layout
	values []string
}

func parsePayload(u *uri) (*payload, error) {
	p := &payload{values: strings.Split(u.payload, "/")}
	for i, value := range p.values {
		decoded, err := url.PathUnescape(value)
		if err != nil {
			return nil, credential.Malformed("CRED", fmt.Errorf("field %d has a broken percent escape", i+1))
		}
		p.values[i] = decoded
	}
	known, ok := layouts[u.kind]
	if !ok {
		return p, nil
	}
	var counts []string
	for i := range known {
		l := &known[i]
		if u.version < 1 || u.version > l.maxVersion {
			continue
		}
		if l.minFields() <= len(p.values) && len(p.values) <= len(l.fields) {
			p.layout = l
			if err := p.check(); err != nil {
				return p, credential.Malformed(u.kind, err)
			}
			return p, nil
		}
		count := strconv.Itoa(len(l.fields))
		if l.minFields() < len(l.fields) {
			count = fmt.Sprintf("%d to %s", l.minFields(), count)
		}
		counts = append(counts, count)
	}
	if counts == nil {
		return p, credential.Faultf(credential.ReasonUnsupported, "The code is version %d of %s, which this gate does not read", u.version, u.kind)
	}
	return p, credential.Malformed(u.kind, fmt.Errorf("it has %d fields, and must have %s", len(p.values), strings.Join(counts, " or ")))
}

func (p *payload) check() error {
	for i, value := range p.values {
		switch f := p.layout.fields[i]; {
		case strings.TrimSpace(value) == "" && f.required:
			return fmt.Errorf("%s is empty", f.name)
		case value != "" && !f.syntax.matches(value):
			return fmt.Errorf("%s is not %s", f.name, f.syntax.name)
		}
	}
	if p.layout.check != nil {
		return p.layout.check(p)
	}
	return nil
}

func oneOf(names ...string) func(*payload) error {
	return func(p *payload) error {
		if slices.ContainsFunc(names, func(name string) bool { return p.get(name) != "" }) {
			return nil
		}
		return errors.New("it has neither " + names[0] + " nor " + names[1])
	}
}

// get returns a field's value, or "" if the code or its layout lacks it.
func (p *payload) get(name string) string {
	for i, value := range p.values {
		if p.layout.fields[i].name == name {
			return sanitize.CollapseSpaces(value)
		}
	}
	return ""
}

func (p *payload) credential(u *uri) *credential.Credential {
	c := &credential.Credential{Format: credential.CRED, Kind: credential.KindOther, Type: u.kind}
	if p.layout != nil && p.layout.fill != nil {
		p.layout.fill(p, c)
	}
	return c
}
