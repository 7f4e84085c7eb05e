package main

import (
	"bytes"
	"encoding/csv"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func audited(t *testing.T, g *gatetest.Gate, wantStatus int, args ...string) string {
	t.Helper()
	output, status := g.Run(append([]string{"audit"}, args...)...)
	if status != wantStatus {
		t.Fatalf("audit %q ended with %d:\n%s", args, status, output)
	}
	return output
}

func TestEachCodePassesOnce(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	g.Extra = "policy: {reuse_after: 1h}"
	client := g.Start()
	now, content := g.World.Now, specimen.DCCVaccination(2, 2, g.World.Now.AddDate(0, -2, 0))
	// Each signing gives another signature and another text for the same content.
	signed := func() string {
		code, err := g.World.DCCSigner.DCC(content, now.Add(-time.Hour), now.AddDate(1, 0, 0))
		if err != nil {
			t.Fatal(err)
		}
		return code
	}
	seal, err := g.World.BarcodeSigner.VDSNC(pipelinetest.VDSNCTest(now.Add(-time.Hour)))
	if err != nil {
		t.Fatal(err)
	}
	for _, pair := range [][2]string{{signed(), signed()}, {seal, strings.Replace(seal, `":`, `" : `, 1)}} {
		g.Scan(pair[0])
		client.Expect("ok")
		g.Scan(pair[1])
		if v := client.Expect("already_used"); !v.Valid || !strings.Contains(v.Message, "can be used again in") {
			t.Errorf("%s", v.Line)
		}
	}
	g.Stop()

	g.Extra = "policy: {reuse_after: 1h, accept: [test]}"
	client = g.Start()
	refused := g.Genuine()
	g.Scan(refused)
	client.Expect("policy")
	g.Stop()

	g.Extra = "policy: {reuse_after: 1h}"
	client = g.Start()
	g.Scan(signed())
	client.Expect("already_used")
	g.Scan(refused)
	client.Expect("ok") // the red used nothing up
}

func TestAuditCommands(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	g.WriteConfig()
	if output := audited(t, g, 0); output != "No records.\n" {
		t.Errorf("before the first run: %s", output)
	}
	client, samples := g.Start(), samplesOf(t, g)
	for _, sample := range samples {
		g.Scan(sample.Text)
		client.Expect(string(sample.Reason))
	}
	running := audited(t, g, 0, "--json")
	receipt := audited(t, g, 0, "receipt", "--since", "yesterday")
	g.Stop()
	state := filesUnder(t, g.Path("state"))

	lines := strings.Split(strings.TrimSpace(running), "\n")
	if stopped := audited(t, g, 0, "--json"); stopped != running || len(lines) != len(samples) {
		t.Fatalf("running:\n%s\nstopped:\n%s", running, stopped)
	}
	for i, line := range lines {
		var r map[string]any
		if err := json.Unmarshal([]byte(line), &r); err != nil || r["reason"] != string(samples[i].Reason) || r["format"] != string(samples[i].Format) ||
			r["gate"] != "test" || r["scanner"] != "lane" || r["policy_version"] == nil || r["trust_version"] == nil || r["time"] == nil {
			t.Errorf("%s: %s", samples[i].Name, line)
		}
	}
	if rows, err := csv.NewReader(strings.NewReader(audited(t, g, 0, "export"))).ReadAll(); err != nil || len(rows) != len(samples)+1 {
		t.Errorf("%d rows, %v", len(rows), err)
	}
	saved := func(name, text string) string {
		if err := os.WriteFile(g.Path(name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		return g.Path(name)
	}
	key := strings.TrimSpace(audited(t, g, 0, "key"))
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"--reason", "bad_signature", "--last", "1"}, 0, "red      bad_signature"},
		{[]string{"--until", "2020-01-01"}, 0, "No records."},
		{[]string{"--reason", "forged"}, 2, `"forged" is none of`},
		{[]string{"--since", "1.3.2026"}, 2, "is not a time"},
		{[]string{"summary", "--format", "dcc", "--json"}, 0, `"verdicts":6,`},
		{[]string{"verify"}, 0, "intact"},
		{[]string{"verify", saved("whole", running)}, 0, "intact"},
		{[]string{"verify", saved("empty", "\n")}, 2, "holds no record"},
		{[]string{"verify", saved("changed", strings.Replace(running, `"red"`, `"green"`, 1))}, 1, "BROKEN"},
		{[]string{"check-receipt", saved("receipt", "\ufeff"+strings.ReplaceAll(receipt, "\n", "\r\n"))}, 0, "exactly these records"},
		{[]string{"check-receipt", "--key", key, g.Path("receipt")}, 0, "genuine"},
		{[]string{"check-receipt", saved("forged", strings.Replace(receipt, `"test"`, `"other"`, 1))}, 1, "not genuine"},
	} {
		if output := audited(t, g, c.status, c.args...); !strings.Contains(output, c.want) {
			t.Errorf("audit %q: want %q in\n%s", c.args, c.want, output)
		}
	}
	after := filesUnder(t, g.Path("state"))
	for name, data := range after {
		if len(after) != len(state) || !bytes.Equal(state[name], data) {
			t.Errorf("a command wrote %s", name)
		}
	}
}

func filesUnder(t *testing.T, dir string) map[string][]byte {
	files := map[string][]byte{}
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files[path], err = os.ReadFile(path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestARunAsRootLeavesTheRecordsToTheirOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give files away")
	}
	t.Parallel()
	g := gatetest.New(t)
	if err := os.Mkdir(g.Path("state"), 0o750); err != nil || os.Chown(g.Path("state"), 4321, 4321) != nil {
		t.Skip("cannot make a folder for another user")
	}
	g.Start()
	g.Stop()
	for _, name := range []string{"records.db", "records.key"} {
		if info, err := os.Stat(g.Path("state/" + name)); err != nil || info.Sys().(*syscall.Stat_t).Uid != 4321 {
			t.Errorf("%s is not the owner's: %v", name, err)
		}
	}
}

// searchForPersonalData scans the codes, and looks for what each verdict says
// of its holder in all that the gate keeps.
func searchForPersonalData(t *testing.T, g *gatetest.Gate, codes, personal []string) {
	g.Extra = "policy: {reuse_after: 1h}"
	client := g.Start()
	trusted := filesUnder(t, g.Path("state"))[g.Path("state/trust.db")]
	for _, code := range codes {
		g.Scan(code)
		var verdict struct {
			Holder map[string]string `json:"holder"`
		}
		if err := json.Unmarshal([]byte(client.Verdict().Line), &verdict); err != nil {
			t.Fatal(err)
		}
		for _, value := range verdict.Holder {
			if len(value) >= 7 { // a shorter one, such as a year, turns up by chance
				personal = append(personal, value)
			}
		}
		personal = append(personal, code[len(code)/2:][:min(24, len(code)/2)])
	}
	g.Stop()
	kept := filesUnder(t, g.Path("state"))
	kept["the log"] = []byte(g.Output())
	for _, args := range []string{"list", "export --csv", "export --json", "summary", "receipt"} {
		kept["audit "+args] = []byte(audited(t, g, 0, strings.Fields(args)...))
	}
	if records := bytes.Count(kept["audit export --json"], []byte("\n")); records != len(codes) || len(personal) <= len(codes) {
		t.Fatalf("%d records of %d codes, and %d things to look for", records, len(codes), len(personal))
	}
	for _, value := range personal {
		for place, data := range kept {
			inCertificate := strings.HasSuffix(place, "trust.db") && bytes.Contains(trusted, []byte(value)) // before any scan
			if bytes.Contains(data, []byte(value)) && !inCertificate {
				t.Errorf("%s holds %q", place, value)
			}
		}
	}
}

func TestNothingPersonalIsKept(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	var codes []string
	for _, sample := range samplesOf(t, g) {
		if !strings.ContainsAny(sample.Text, "\r\n") {
			codes = append(codes, sample.Text)
		}
	}
	searchForPersonalData(t, g, codes, []string{
		specimen.FamilyName + " " + specimen.GivenName, specimen.FamilyName + "/", `"` + specimen.FamilyName, specimen.GivenName,
		specimen.BirthDate, strings.ReplaceAll(specimen.BirthDate, "-", ""), specimen.DocumentNumber,
	})
}

func TestNothingPersonalIsKeptOfIssuedSpecimens(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	var codes []string
	seen := map[string]bool{}
	for _, set := range []string{"dcc", "vdsnc", "vdsnc-issued", "cred", "icvp", "shc", "safeisland"} {
		for line := range bytes.Lines(testkit.ReadShared(t, "testdata/"+set+"/cases.jsonl")) {
			var c struct {
				Payload string   `json:"payload"`
				Trust   []string `json:"trust"`
			}
			if err := json.Unmarshal(line, &c); err != nil {
				t.Fatal(err)
			}
			whole := strings.HasPrefix(c.Payload, "HC1:") || strings.HasPrefix(c.Payload, "CRED:") || strings.HasSuffix(c.Payload, "}}") ||
				strings.HasPrefix(c.Payload, "shc:/") || strings.HasPrefix(c.Payload, "eyJ")
			if !whole || seen[c.Payload] || strings.ContainsAny(c.Payload, "\r\n") {
				continue
			}
			seen[c.Payload], codes = true, append(codes, c.Payload)
			for _, name := range c.Trust {
				for path, data := range filesUnder(t, testkit.SharedPath(t, "testdata/"+set+"/"+name)) {
					if err := os.WriteFile(g.Path("trust/"+filepath.Base(path)), data, 0o644); err != nil {
						t.Fatal(err)
					}
				}
			}
		}
	}
	searchForPersonalData(t, g, codes, nil)
}

func TestTimesAsPeopleWriteThem(t *testing.T) {
	zone := time.FixedZone("", 2*3600)
	now := time.Date(2026, 3, 1, 0, 30, 0, 0, zone)
	for text, want := range map[string]string{
		"2026-02-28": "2026-03-01T00:00:00+02:00", "Yesterday": "2026-03-01T00:00:00+02:00", "today": "2026-03-02T00:00:00+02:00",
		"2026-02-01 14:30": "2026-02-01T14:30:00+02:00", "2026-02-01T14:30:05Z": "2026-02-01T14:30:05Z", "2 days ago": "2026-02-27T00:30:00+02:00",
	} {
		if got, err := parseWhen(text, now, true); err != nil || got.Format(time.RFC3339) != want {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}
