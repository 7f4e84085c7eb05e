package cred

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// Inspect returns the layers of a CRED URI, as far as they can be read. A type
// whose specification has a JSON template is also given in that.
func Inspect(text []byte) ([]credential.Layer, error) {
	u, err := parseURI(text)
	if err != nil {
		return nil, err
	}
	layers := []credential.Layer{{Name: "URI", Value: &object{
		{"type", u.kind}, {"version", u.version}, {"key_id", u.keyID}, {"signature", unpadded.EncodeToString(u.signature)},
	}}}
	p, err := parsePayload(u)
	switch {
	case p == nil:
	case p.layout == nil:
		layers = append(layers, credential.Layer{Name: "payload", Value: p.values})
	default:
		layers = append(layers, credential.Layer{Name: "payload", Value: p.named()})
		if err == nil && p.layout.template != nil {
			layers = append(layers, credential.Layer{Name: "JSON", Value: p.layout.template(p)})
		}
	}
	return layers, cmp.Or(err, u.checkLength())
}

// named returns the values as written, except a photo's address, which is
// decoded for display. It is never fetched.
func (p *payload) named() *object {
	var o object
	for i, value := range p.values {
		name := p.layout.fields[i].name
		if address, err := unpadded.DecodeString(strings.TrimRight(value, "=")); name == "photo-url" && err == nil {
			value = string(address)
		}
		o = append(o, member{name, value})
	}
	return &o
}

// tree nests the fields by their dotted names. A group named in arrays becomes
// an array of one object.
func (p *payload) tree(arrays ...string) *object {
	root := &object{}
	for i, f := range p.layout.fields {
		var value any = ""
		if i < len(p.values) {
			value = p.values[i]
		}
		if value != "" && f.syntax.show != nil {
			value = f.syntax.show(p.values[i])
		}
		if strings.HasSuffix(f.name, ".ci") {
			value = "urn:uvci:" + strings.TrimPrefix(p.values[i], "URN:UVCI:")
		}
		path, at := strings.Split(f.name, "."), root
		for _, group := range path[:len(path)-1] {
			at = at.group(group, slices.Contains(arrays, group))
		}
		*at = append(*at, member{path[len(path)-1], value})
	}
	return root
}

func dgcTemplate(p *payload) any {
	return new(append(object{{"ver", "1.0.0"}}, *p.tree("v", "t", "r")...))
}

func icaoTestTemplate(p *payload) any { return icaoTemplate("icao.test", p.tree()) }

func icaoVaccinationTemplate(p *payload) any { return icaoTemplate("icao.vacc", p.tree("ve", "vd")) }

// icaoTemplate has the constants that the specification tells a verifier to
// write: a CRED carries neither an issuing state nor a VDS-NC signature.
func icaoTemplate(kind string, message *object) any {
	return &object{
		{"data", &object{{"hdr", &object{{"t", kind}, {"v", 1}, {"is", "UTO"}}}, {"msg", message}}},
		{"sig", &object{{"alg", "ES256"}, {"cer", "CERTIFICATE"}, {"sigvl", "SIGNATURE"}}},
	}
}

// object is a JSON object that keeps its members in order.
type object []member

type member struct {
	name  string
	value any
}

func (o *object) group(name string, array bool) *object {
	for _, m := range *o {
		if inner, isGroup := m.value.(*object); isGroup && m.name == name {
			return inner
		}
		if inner, isArray := m.value.([]*object); isArray && m.name == name {
			return inner[0]
		}
	}
	inner := &object{}
	if array {
		*o = append(*o, member{name, []*object{inner}})
	} else {
		*o = append(*o, member{name, inner})
	}
	return inner
}

func (o *object) MarshalJSONTo(encoder *jsontext.Encoder) error {
	if err := encoder.WriteToken(jsontext.BeginObject); err != nil {
		return err
	}
	for _, m := range *o {
		if err := cmp.Or(encoder.WriteToken(jsontext.String(m.name)), json.MarshalEncode(encoder, m.value)); err != nil {
			return err
		}
	}
	return encoder.WriteToken(jsontext.EndObject)
}
