package main

import (
	"crypto/sha256"
	"runtime/debug"
	"slices"
	"testing"
)

func TestDescribe(t *testing.T) {
	info := &debug.BuildInfo{
		GoVersion: "go1.26.1 X:jsonv2", Path: "example.org/m/cmd/gate", Main: debug.Module{Path: "example.org/m"},
		Deps: []*debug.Module{
			{Path: "github.com/karalabe/usb", Version: "v0.0.2"},
			{Path: "example.org/old", Version: "v1.0.0", Replace: &debug.Module{Path: "example.org/fork", Version: "v2.0.0+incompatible"}},
		},
	}
	for cgo, bundled := range map[string]int{"0": 0, "1": 2} {
		info.Settings = []debug.BuildSetting{{Key: "CGO_ENABLED", Value: cgo}}
		doc := describe(info, "1.2.0", sha256.Sum256([]byte("abc")))
		want := []string{"pkg:golang/stdlib@1.26.1", "pkg:golang/github.com/karalabe/usb@v0.0.2", "pkg:golang/example.org/fork@v2.0.0%2Bincompatible"}
		if got := doc.Dependencies[0].DependsOn; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		if got := doc.Components[1].Components; len(got) != bundled {
			t.Errorf("CGO_ENABLED=%s: the bundled C libraries are %v", cgo, got)
		}
		// The SHA-256 of "abc" starts ba7816bf 8f01cfea 414140de 5dae2223 (FIPS 180-2, B.1).
		if doc.Serial != "urn:uuid:ba7816bf-8f01-8fea-8141-40de5dae2223" || doc.Metadata.Component.Name != "gate" {
			t.Errorf("got %s for %s", doc.Serial, doc.Metadata.Component.Name)
		}
	}
}
