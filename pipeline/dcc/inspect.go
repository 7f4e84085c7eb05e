package dcc

import (
	"cmp"
	"fmt"
	"math"

	"github.com/fxamacker/cbor/v2"

	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Inspect returns the layers of an HC1 barcode, as far as they can be read.
func Inspect(text []byte) (layers []credential.Layer, err error) {
	add := func(name string, value any) { layers = append(layers, credential.Layer{Name: name, Value: value}) }
	compressed, err := decodeBase45(text)
	if err != nil {
		return nil, err
	}
	add("Base45", map[string]int{"characters": len(text) - len(format.Prefix), "bytes": len(compressed)})
	encoded, err := inflate.Zlib(compressed)
	if err != nil {
		return layers, credential.Malformed("zlib", err)
	}
	add("zlib", map[string]int{"bytes": len(encoded)})
	message, err := parseSign1(encoded)
	if err != nil {
		return layers, issuerFault("COSE", err)
	}
	add("COSE", map[string]any{"alg": message.algorithm.String(), "kid": message.keyID, "signature": message.signature})
	var token map[any]any
	if err := unmarshal(message.payload, &token); err != nil {
		return layers, issuerFault("CWT", err)
	}
	named, health := nameClaims(token)
	add("CWT", named)
	for _, content := range []struct {
		key  any
		name string
	}{{uint64(1), "DCC"}, {int64(-6), "ICVP"}} {
		if value, ok := health[content.key]; ok {
			add(content.name, asJSON(value))
			delete(health, content.key)
		}
	}
	if len(health) > 0 {
		add("HCERT", asJSON(health))
	}
	_, err = parseClaims(message.payload)
	return layers, err
}

// nameClaims gives the registered claims their names, and takes out the
// health certificates.
func nameClaims(token map[any]any) (named map[string]any, health map[any]any) {
	names := map[string]string{"1": "iss", "4": "exp", "5": "nbf", "6": "iat"}
	if health, _ = token[int64(-260)].(map[any]any); health != nil {
		delete(token, int64(-260))
	}
	named = map[string]any{}
	for key, value := range token {
		label := fmt.Sprint(key)
		name := cmp.Or(names[label], label)
		named[name] = asJSON(value)
		if isTime := name != label && name != "iss"; isTime {
			var r reader
			if moment := r.seconds(name, text(fmt.Sprint(value))); r.err == nil {
				named[name] = moment.String()
			}
		}
	}
	return named, health
}

func asJSON(value any) any {
	switch value := value.(type) {
	case map[any]any:
		object := make(map[string]any, len(value))
		for key, member := range value {
			object[fmt.Sprint(key)] = asJSON(member)
		}
		return object
	case []any:
		array := make([]any, len(value))
		for i, element := range value {
			array[i] = asJSON(element)
		}
		return array
	case cbor.Tag:
		return asJSON(value.Content)
	case float64:
		if !math.IsNaN(value) && !math.IsInf(value, 0) {
			return value
		}
	case nil, bool, string, []byte, uint64, int64:
		return value
	}
	return fmt.Sprint(value)
}
