package policy_test

import (
	"bytes"
	"io/fs"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// A queue at the real daemon, through a serial line and the socket.
func TestQueueAtAGate(t *testing.T) {
	g := gatetest.New(t)
	g.Extra = "policy: {reuse_after: 5m, match_holder: {with: [boarding-pass, passport]}}"
	w, now := g.World, g.World.Now
	certificate := func(family, given string) string {
		content := specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0))
		content["nam"] = specimen.Object{"fn": family, "gn": given}
		return must(w.DCCSigner.DCC(content, now.Add(-time.Hour), now.AddDate(1, 0, 0)))
	}
	badge := func(daysAgo int) string {
		return w.CREDKey.CRED("BADGE", 2, now.AddDate(0, 0, -daysAgo).Format("20060102"),
			"MODERNA", "COVID19", "L1", "28", "", "C28161", "RA", "500", "JUERGEN MUELLER", "19820321")
	}
	christina, ana := certificate("Featherstone", "Christina"), certificate("García López", "Ana María")
	anasPassport := strings.Split(passport("GARCIA<<ANA", "900102", "600101"), "\r\n")
	client := g.Start()
	queue := func(steps ...string) {
		t.Helper()
		for i := 0; i < len(steps); i += 2 {
			g.Scan(steps[i])
			client.Expect(steps[i+1])
		}
	}
	const more, mismatch = "more_needed", "holder_mismatch"
	queue(christina, more, pass("FEATHERSTONE/CHRISTIAN"), mismatch,
		pass("MULLER/JURGENMR"), more, badge(60), more, badge(32), "ok",
		ana, more, anasPassport[0], more, anasPassport[1], "ok")
	g.Stop()
	client = g.Start()
	queue(badge(32), "already_used", pass("MULLER/JURGENMR"), "already_used", badge(60), "already_used",
		christina, more, strings.ReplaceAll(passport("FEATHERSTONE<<CHRISTINA", "900102", "600101"), "\r\n", ""), "ok")
	g.Stop()

	export, _ := g.Run("audit", "export", "--json")
	kept, state := []byte(g.Output()+export), os.DirFS(g.Path("state"))
	err := fs.WalkDir(state, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			kept = append(kept, must(fs.ReadFile(state, path))...)
		}
		return err
	})
	if records := strings.Count(export, "\n"); err != nil || records != 13 {
		t.Fatalf("%d records, %v", records, err)
	}
	for _, personal := range []string{"FEATHERSTONE", "CHRISTI", "GARCIA", "MUELLER", "MULLER", "X1234567", "ABC123", "19820321", "1982-03-21", "1990-01-02"} {
		if bytes.Contains(bytes.ToUpper(kept), []byte(personal)) {
			t.Errorf("%s is kept", personal)
		}
	}
}
