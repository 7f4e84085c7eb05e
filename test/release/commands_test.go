package release

import (
	"regexp"
	"strings"
	"testing"
)

var (
	helpCommand  = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*(?: [a-z][a-z-]*)*)(?:  | \(|$)`)
	helpFlag     = regexp.MustCompile(`(?m)^ {2,6}(?:(-\w), )?(--[a-z][a-z0-9-]*)(=?)`)
	helpArgument = regexp.MustCompile(`(?m)^  (\[?)<[a-z-]+>( \.\.\.)?`)
)

// unlistedCommands are aliases and groups with a default command, which the help does not list.
var unlistedCommands = []string{"hub enrol", "hub", "audit", "issue"}

func TestCommandsAndFlagsRemain(t *testing.T) { checkSurface(t, "commands.txt", collectCommands) }

// collectCommands reads the help of each command.
func collectCommands(t *testing.T, p program) surface {
	found, dir := surface{}, t.TempDir()
	top, _, _ := p.run(t, dir, "--help")
	names := append([]string{""}, unlistedCommands...)
	for _, match := range helpCommand.FindAllStringSubmatch(top, -1) {
		names = append(names, match[1])
	}
	for _, name := range names {
		help, _, status := p.run(t, dir, append(strings.Fields(name), "--help")...)
		if status != 0 {
			continue
		}
		name = strings.TrimSpace("sealgate " + name)
		found.add("%s", name)
		for _, match := range helpFlag.FindAllStringSubmatch(help, -1) {
			short, long, equals := match[1], match[2], match[3]
			found.add("%s %s%s", name, long, equals)
			if short != "" {
				found.add("%s %s is %s", name, short, long)
			}
		}
		for i, match := range helpArgument.FindAllStringSubmatch(help, -1) {
			found.add("%s: argument %d", name, i+1)
			if match[1] != "" {
				found.add("%s: argument %d is optional", name, i+1)
			}
			if match[2] != "" {
				found.add("%s: argument %d repeats", name, i+1)
			}
		}
	}
	for _, word := range []string{"help", "version"} {
		if _, _, status := p.run(t, dir, word); status == 0 {
			found.add("sealgate %s", word)
		}
	}
	return found
}
