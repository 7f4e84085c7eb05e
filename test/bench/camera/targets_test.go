package main

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/scanner/vision"
)

func TestEachShortfallIsAMiss(t *testing.T) {
	const frames, hard, photos, passes = 0, 1, 2, 3
	for _, c := range []struct {
		set    int
		group  string
		spoil  func(*group)
		missed string
	}{
		{frames, vision.PDF417, func(g *group) { g.video.right = 97 }, ""},
		{frames, vision.PDF417, func(g *group) { g.video.right = 96 }, "frames: 97%"},
		{frames, "aztec", func(g *group) { g.still.right = 99 }, "frames: every"},
		{frames, noCode, func(g *group) { g.still.wrong = 1 }, "frames: none wrong"},
		{frames, withCode, func(g *group) { g.video.cpu = 41 }, "frames with a code"},
		{frames, "qr", func(g *group) { g.video.cpu = 61 }, "frames of each"},
		{frames, noCode, func(g *group) { g.video.cpu = 11 }, "empty frames"},
		{hard, mild, func(g *group) { g.video.right, g.released.right = 90, 90 }, ""},
		{hard, mild, func(g *group) { g.video.right, g.released.right = 98, 99 }, "hard frames: as many read as the release"},
		{hard, "aztec", func(g *group) { g.still.right, g.released.right = 98, 99 }, "hard frames: as many read as the release"},
		{hard, withCode, func(g *group) { g.video.wrong = 1 }, "hard frames: none wrong"},
		{photos, noCode, func(g *group) { g.still.cpu = 151 }, "textures"},
		{passes, withCode, func(g *group) { g.still.right = 99 }, "PDF417 photos, as stills"},
	} {
		var sets [4]table
		for i := range sets {
			sets[i] = table{}
			for _, name := range append([]string{withCode, noCode, mild}, symbologies...) {
				sets[i][name] = &group{images: 100, video: score{right: 100}, still: score{right: 100}, peer: score{cpu: 100}}
			}
		}
		c.spoil(sets[c.set][c.group])
		var out strings.Builder
		met := judge(&out, targets(sets[frames], sets[hard], sets[photos], sets[passes]))
		if met != (c.missed == "") || !met && !strings.Contains(out.String(), "MISSED "+c.missed) {
			t.Errorf("want a miss of %q, got\n%s", c.missed, &out)
		}
	}
}
