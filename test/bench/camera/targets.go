package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision"
)

// A target is something that must hold for each of the named groups of a table.
type target struct {
	text   string
	table  table
	groups []string
	holds  func(*group) bool
}

func targets(frames, hard, photos, passes table) []target {
	share := func(least float64) func(*group) bool {
		return func(g *group) bool { return float64(min(g.video.right, g.still.right)) >= least*float64(g.images) }
	}
	within := func(limit float64) func(*group) bool {
		return func(g *group) bool { return g.ratio(g.video) <= limit }
	}
	asMany := func(g *group) bool { return min(g.video.right, g.still.right) >= g.peer.right }
	noFewer := func(g *group) bool { return min(g.video.right, g.still.right) >= g.released.right }
	everyStill := func(g *group) bool { return g.still.right == g.images }
	noneWrong := func(g *group) bool { return g.video.wrong+g.still.wrong == 0 }
	coded, empty, both := []string{withCode}, []string{noCode}, []string{withCode, noCode}
	return []target{
		{"frames: every QR, Aztec and DataMatrix code read", frames, []string{vision.QR, vision.Aztec, vision.DataMatrix}, share(1)},
		{"frames: 97% of PDF417 codes read", frames, []string{vision.PDF417}, share(0.97)},
		{"frames: none wrong", frames, both, noneWrong},
		{"frames with a code, as video: at most 0.4 of the peer's time", frames, coded, within(0.4)},
		{"frames of each symbology, as video: at most 0.6 of the peer's time", frames, symbologies, within(0.6)},
		{"empty frames, as video: at most 0.1 of the peer's time", frames, empty, within(0.1)},
		{"hard frames: as many read as the release, with mild faults and in each symbology", hard, append([]string{mild}, symbologies...), noFewer},
		{"hard frames: as many read as the peer in each symbology", hard, symbologies, asMany},
		{"hard frames: none wrong", hard, coded, noneWrong},
		{"hard frames with mild faults, as video: at most 0.5 of the peer's time", hard, []string{mild}, within(0.5)},
		{"photos, as stills: every one read", photos, coded, everyStill},
		{"photos: none wrong", photos, both, noneWrong},
		{"textures with no code, as stills: at most 1.5 of the peer's time", photos, empty, func(g *group) bool { return g.ratio(g.still) <= 1.5 }},
		{"PDF417 photos, as stills: every one read", passes, coded, everyStill},
		{"PDF417 photos: none wrong", passes, coded, noneWrong},
	}
}

// judge prints each target, and reports whether all were met. A group with no images misses its target.
func judge(out io.Writer, targets []target) bool {
	met := true
	for _, t := range targets {
		verdict := "met   "
		if slices.ContainsFunc(t.groups, func(name string) bool { return t.table[name] == nil || !t.holds(t.table[name]) }) {
			verdict, met = "MISSED", false
		}
		fmt.Fprintln(out, verdict, t.text)
	}
	return met
}
