package release

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A line of config.txt is a section, a key, and a value that the key takes:
//
//	gate.scanners[serial] baud: 1
//
// A section's type is in brackets. A key that takes one of several fixed values
// has a line for each.

const (
	// unknownKey is in each section that is tried. The fault that it causes shows
	// that the section was read, and stops the checks that need a complete file.
	unknownKey = "zzzzzzzz"
	// anyKey stands for a name that the user chooses, in a section that is a map.
	anyKey = "ANY"
)

var (
	faultLine  = regexp.MustCompile(`(?m)config\.yaml:(\d+): (.*)$`)
	knownKeys  = regexp.MustCompile(`the keys here are (.*)`)
	knownTypes = regexp.MustCompile(`"type" is missing; add one of (.*)`)
	choices    = regexp.MustCompile(`is unknown; use one of (.*)`)
)

// sampleValues has a value of each kind. A key is listed with the first that it takes.
var sampleValues = []string{"[text]", "text", "1.5", "1", "true", "14d", "1MiB", `"05e0:1900"`, "{}"}

func TestConfigKeysRemain(t *testing.T) {
	forEachList(t, "config.txt", collectConfig, func(t *testing.T, listed []string) {
		// One file tries many keys of a section, but can have each only once.
		type file struct {
			section    string
			occurrence int
		}
		files, seen := map[file][]string{}, map[string]int{}
		for _, line := range listed {
			sectionAndKey, _, _ := strings.Cut(line, ":")
			section, entry, _ := strings.Cut(line, " ")
			f := file{section, seen[sectionAndKey]}
			files[f] = append(files[f], entry)
			seen[sectionAndKey]++
		}
		for f, entries := range files {
			faults, unknown := trySection(t, today(t), f.section, entries)
			if isMap := strings.HasPrefix(entries[0], anyKey); unknown == "" && !isMap {
				t.Errorf("released, but no longer read: %s", f.section)
			}
			for i, fault := range faults {
				if fault != "" {
					t.Errorf("released, but now refused: %s %s\n%s", f.section, entries[i], fault)
				}
			}
		}
	})
}

// trySection runs check-config on a file with these "key: value" entries in one
// section. It returns what is said of each entry, and of unknownKey beside them.
func trySection(t *testing.T, p program, section string, entries []string) (faults []string, unknown string) {
	t.Helper()
	path := strings.Split(section, ".")
	head := "{"
	givesName := len(path) == 1 && slices.ContainsFunc(entries, func(e string) bool { return strings.HasPrefix(e, "hub:") })
	if path[0] == "hub" && !givesName {
		head += "hub: terminal, "
	}
	for _, step := range path[1:] {
		key, kind, hasType := strings.Cut(strings.TrimSuffix(step, "]"), "[")
		head += fmt.Sprintf("%s: null, %s: {", unknownKey, key)
		if hasType {
			head += "type: " + kind + ", "
		}
	}
	lines := append([]string{unknownKey + ": null"}, entries...)
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "config.yaml"), head+"\n "+strings.Join(lines, ",\n ")+"\n "+strings.Repeat("}", len(path))+"\n")
	stdout, stderr, _ := p.run(t, dir, "check-config", "--config", "config.yaml")
	said := make([]string, len(lines))
	for _, match := range faultLine.FindAllStringSubmatch(stdout+stderr, -1) {
		if number, _ := strconv.Atoi(match[1]); number >= 2 && number-2 < len(said) { // the head is line 1
			said[number-2] += match[2] + "\n"
		}
	}
	return said[1:], said[0]
}

// collectConfig finds every key from the hints in the program's error messages.
func collectConfig(t *testing.T, p program) surface {
	found := surface{}
	collectSection(t, p, "gate", found)
	collectSection(t, p, "hub", found)
	return found
}

func collectSection(t *testing.T, p program, section string, found surface) {
	keys := []string{anyKey}
	if _, unknown := trySection(t, p, section, nil); unknown != "" {
		keys = listIn(knownKeys, unknown)
	}
	if strings.HasSuffix(section, "]") {
		keys = slices.DeleteFunc(keys, func(key string) bool { return key == "type" })
	}
	tryAll := func(value string) []string {
		var entries []string
		for _, key := range keys {
			entries = append(entries, key+": "+value)
		}
		faults, _ := trySection(t, p, section, entries)
		return faults
	}
	done := map[string]bool{}
	for _, value := range sampleValues {
		for i, fault := range tryAll(value) {
			values := listIn(choices, fault)
			if fault == "" {
				values = []string{value}
			} else if values != nil && strings.HasPrefix(value, "[") {
				values = []string{"[" + strings.Join(values, ", ") + "]"}
			}
			if !done[keys[i]] {
				for _, value := range values {
					found.add("%s %s: %s", section, keys[i], value)
				}
				done[keys[i]] = len(values) > 0
			}
		}
	}
	for i, fault := range tryAll("{" + unknownKey + ": null}") {
		inner := section + "." + keys[i]
		switch types := listIn(knownTypes, fault); {
		case types != nil:
			for _, kind := range types {
				collectSection(t, p, inner+"["+kind+"]", found)
			}
		case fault == "" || knownKeys.MatchString(fault):
			collectSection(t, p, inner, found)
		case !done[keys[i]]:
			t.Errorf("%s takes none of the sample values; add one that it does", inner)
		}
	}
}

// listIn returns the words of the list that a pattern finds in a message.
func listIn(pattern *regexp.Regexp, message string) []string {
	if match := pattern.FindStringSubmatch(message); match != nil {
		return strings.Split(match[1], ", ")
	}
	return nil
}
