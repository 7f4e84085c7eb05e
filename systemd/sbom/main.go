// Sbom prints the software bill of materials of a Go binary, in CycloneDX 1.5.
// It reads only the binary, so one binary always gives the same bytes.
//
//	sbom BINARY VERSION
package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"debug/buildinfo"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strings"
)

type document struct {
	Format      string `json:"bomFormat"`
	SpecVersion string `json:"specVersion"`
	Serial      string `json:"serialNumber"`
	Version     int    `json:"version"`
	Metadata    struct {
		Component component `json:"component"`
	} `json:"metadata"`
	Components   []component  `json:"components"`
	Dependencies []dependency `json:"dependencies"`
}

type component struct {
	Type       string      `json:"type"`
	Ref        string      `json:"bom-ref,omitempty"`
	Name       string      `json:"name"`
	Version    string      `json:"version,omitempty"`
	PURL       string      `json:"purl,omitempty"`
	Hashes     []hash      `json:"hashes,omitempty"`
	Properties []property  `json:"properties,omitempty"`
	Components []component `json:"components,omitempty"`
}

type hash struct {
	Algorithm string `json:"alg"`
	Content   string `json:"content"`
}

type property struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type dependency struct {
	Ref       string   `json:"ref"`
	DependsOn []string `json:"dependsOn"`
}

// bundledC names the C libraries whose source a module carries. Build info does not list them.
var bundledC = map[string][]string{"github.com/karalabe/usb": {"hidapi", "libusb"}}

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: sbom BINARY VERSION")
		os.Exit(2)
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "sbom:", err)
		os.Exit(1)
	}
}

func run(file, version string) error {
	binary, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	info, err := buildinfo.Read(bytes.NewReader(binary))
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(describe(info, version, sha256.Sum256(binary)))
}

func describe(info *debug.BuildInfo, version string, sum [sha256.Size]byte) document {
	program := module(info.Main.Path, "v"+version)
	program.Type, program.Name, program.Version = "application", path.Base(info.Path), version
	program.Hashes = []hash{{"SHA-256", fmt.Sprintf("%x", sum)}}
	for _, setting := range info.Settings {
		program.Properties = append(program.Properties, property{"go:build:" + setting.Key, setting.Value})
	}
	cgo := slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"})

	goVersion, _, _ := strings.Cut(strings.TrimPrefix(info.GoVersion, "go"), " ")
	doc := document{Format: "CycloneDX", SpecVersion: "1.5", Serial: serial(sum), Version: 1, Components: []component{module("stdlib", goVersion)}}
	for _, dep := range info.Deps {
		linked := cmp.Or(dep.Replace, dep)
		library := module(linked.Path, linked.Version)
		// go.sum's hash is of a list of files, so it is none of CycloneDX's hashes.
		if linked.Sum != "" {
			library.Properties = []property{{"go:sum", linked.Sum}}
		}
		if cgo {
			for _, name := range bundledC[dep.Path] {
				library.Components = append(library.Components, component{Type: "library", Name: name})
			}
		}
		doc.Components = append(doc.Components, library)
	}
	uses := dependency{Ref: program.Ref}
	for _, library := range doc.Components {
		uses.DependsOn = append(uses.DependsOn, library.Ref)
	}
	doc.Metadata.Component, doc.Dependencies = program, []dependency{uses}
	return doc
}

func module(name, version string) component {
	purl := "pkg:golang/" + name + "@" + url.QueryEscape(version)
	return component{Type: "library", Ref: purl, Name: name, Version: version, PURL: purl}
}

// serial makes a UUID of version 8 from a hash (RFC 9562, appendix B.2).
func serial(sum [sha256.Size]byte) string {
	sum[6], sum[8] = sum[6]&0x0f|0x80, sum[8]&0x3f|0x80
	return fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", sum[:4], sum[4:6], sum[6:8], sum[8:10], sum[10:16])
}
