package imagefile_test

import (
	"encoding/base64"
	"testing"
)

// Go cannot write these kinds. Each is the picture that stripes draws, saved by Pillow.
const (
	cmykJPEG = `
/9j/7gAOQWRvYmUAZAAAAAAA/9sAQwAIBgYHBgUIBwcHCQkICgwUDQwLCwwZEhMPFB0aHx4dGhwcICQuJyAiLCMcHCg3KSwwMTQ0
NB8nOT04MjwuMzQy/8AAFAgAEAAgBEMRAE0RAFkRAEsRAP/EABYAAQEBAAAAAAAAAAAAAAAAAAAIB//EABQQAQAAAAAAAAAAAAAA
AAAAAAD/2gAOBEMATQBZAEsAAD8A39v7f0/gL/AQAAv8BAAC/wABAAC/3//Z`
	lossyWebP = `
UklGRjgAAABXRUJQVlA4ICwAAABQAgCdASogABAAPhkGhUIhAwAEAGEtIAAS6wAA/qJ///2IbsZf//9riQAAAA==`
	transparentWebP = `
UklGRigAAABXRUJQVlA4TBwAAAAvH8ADEA8QEfMfQiCQ5C89wAIR/SeYpKm2YzI/`
)

func specimen(t testing.TB, encoded string) []byte {
	t.Helper()
	data, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		t.Fatal(err)
	}
	return data
}
