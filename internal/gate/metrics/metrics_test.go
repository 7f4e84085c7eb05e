package metrics

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

func sample() *status.Overview {
	now := time.Now()
	synced, stale := now.Add(-time.Hour), now.Add(71*time.Hour)
	return &status.Overview{
		Gate: "A\"12\xff", Time: now, Ready: true, Fleet: &status.Fleet{ClaimTimeouts: 4},
		Scanners: []status.Scanner{{State: scanner.State{Name: "lane", Connected: true}, Type: "serial"}},
		Displays: []status.Display{{Name: "relay", Type: "gpio"}},
		Trust: status.Trust{Sources: []syncer.SourceStatus{
			{Name: "icao", Type: "master-list", SyncedAt: &synced, StaleAt: &stale, Error: "no route"}, {Name: "new", Type: "crl"},
		}},
	}
}

func scrape(m *Metrics) string {
	answer := httptest.NewRecorder()
	m.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return answer.Body.String()
}

func TestValues(t *testing.T) {
	m := New(sample)
	m.Record(&pipeline.Verdict{Reason: credential.ReasonOK, Format: credential.DCC, ElapsedUS: 200})
	want := []string{
		`sealgate_verdict_duration_seconds_bucket{format="dcc",le="0.0001"} 0`,
		`sealgate_verdict_duration_seconds_bucket{format="dcc",le="0.00025"} 1`,
		`sealgate_verdicts_total{format="dcc",reason="ok",result="green"} 1`,
		`sealgate_verdicts_total{format="shc",reason="more_needed",result="pending"} 0`,
		`sealgate_ready 1`,
		`sealgate_fleet_connected 0`,
		`sealgate_fleet_claim_timeouts_total 4`,
		`sealgate_scanner_connected{scanner="lane",type="serial"} 1`,
		`sealgate_display_working{display="relay",type="gpio"} 0`,
		`sealgate_trust_age_seconds{source="icao",type="master-list"} 3600`,
		`sealgate_trust_stale_in_seconds{source="icao",type="master-list"} 255600`,
		`sealgate_trust_sync_failing{source="icao",type="master-list"} 1`,
		`sealgate_trust_synced{source="new",type="crl"} 0`,
	}
	for _, reason := range testkit.ConstantsOfType(t, "pipeline/credential", "Reason") {
		for _, format := range testkit.ConstantsOfType(t, "pipeline/credential", "Format") {
			want = append(want, fmt.Sprintf("sealgate_verdicts_total{format=%q,reason=%q,", format, reason))
		}
	}
	text := scrape(m)
	for _, line := range want {
		if !strings.Contains(text, "\n"+line) {
			t.Errorf("no %s", line)
		}
	}
}

func TestNoScanAddsASeries(t *testing.T) {
	m := New(sample)
	before := strings.Count(scrape(m), "\nsealgate_")
	for i := range 100 {
		odd := fmt.Sprint("odd", i)
		m.Record(&pipeline.Verdict{Result: credential.Result(odd), Reason: credential.Reason(odd), Format: credential.Format(odd)})
	}
	text := scrape(m)
	if after := strings.Count(text, "\nsealgate_"); after != before || !strings.Contains(text, `{format="none",reason="internal",result="red"} 100`) {
		t.Errorf("%d series became %d:\n%s", before, after, text)
	}
}

func TestAlertsUseMetricsThatExist(t *testing.T) {
	rules, err := os.ReadFile("../../../configs/alerts.yaml")
	if err != nil {
		t.Fatal(err)
	}
	text := scrape(New(sample))
	for _, name := range regexp.MustCompile(`sealgate_\w+`).FindAllString(string(rules), -1) {
		if !regexp.MustCompile(`\n` + name + `[{ ]`).MatchString(text) {
			t.Errorf("no metric %s", name)
		}
	}
}

func TestWithPromtool(t *testing.T) {
	promtool := testkit.Tool(t, "promtool")
	for _, args := range []string{"check metrics", "check rules ../../../configs/alerts.yaml", "test rules testdata/alerts_test.yaml"} {
		command := exec.CommandContext(t.Context(), promtool, strings.Fields(args)...)
		command.Stdin = strings.NewReader(scrape(New(sample)))
		if output, err := command.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, output)
		}
	}
}
