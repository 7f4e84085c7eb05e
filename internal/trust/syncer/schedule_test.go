package syncer_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// listSite is a site with a master list, and a code that it makes green.
type listSite struct {
	*site
	anchor, csca *signer
}

func newListSite(t *testing.T) *listSite {
	l := &listSite{newSite(t, nil), trusttest.CA("UN", "anchor"), trusttest.CA("UT", "CSCA")}
	l.publish(longAgo)
	return l
}

func (l *listSite) publish(at time.Time, more ...*signer) {
	l.put("/list", trusttest.MasterList(trusttest.ListSigner(l.anchor), at, trusttest.Raw(append(more, l.csca)...)...))
}

func (l *listSite) fixture(t *testing.T, more string) *fixture {
	return newFixture(t).write("anchor.pem", l.anchor.PEM()).open(masterListSourceWith, l.URL, more)
}

const masterListSourceWith = "sources: [{type: master-list, anchors: anchor.pem, url: %s/list%s}]"

func (l *listSite) code() string { return vds(barcodeSigner(l.csca)) }

// gaps returns the times between the next requests.
func (l *listSite) gaps(count int) (gaps []time.Duration) {
	for last := time.Now(); len(gaps) < count; time.Sleep(time.Second) {
		if synctest.Wait(); len(l.takeRequests("")) > 0 {
			gaps, last = append(gaps, time.Since(last)), time.Now()
		}
	}
	return gaps
}

func within(t *testing.T, gaps []time.Duration, seconds ...int) {
	t.Helper()
	for i, gap := range gaps {
		if want := time.Duration(seconds[i]) * time.Second; gap > want+time.Second || gap < want*9/10-time.Second {
			t.Errorf("the gaps are %v, want about %d s", gaps, seconds)
		}
	}
}

func TestScheduleBackoffAndRetryAfter(t *testing.T) {
	l := newListSite(t)
	synctest.Test(t, func(t *testing.T) {
		r := l.fixture(t, ", every: 100s")
		var changes atomic.Int32
		r.run(func() { changes.Add(1) })
		within(t, l.gaps(3), 0, 100, 100)
		r.wantReason(l.code(), "ok")

		before := changes.Load()
		l.fail(status(http.StatusBadGateway))
		within(t, l.gaps(7), 100, 5, 10, 20, 40, 80, 100)
		if r.wantProblem("502"); changes.Load() == before {
			t.Error("nobody was told of the problem")
		}

		l.fail(status(http.StatusTooManyRequests, "Retry-After", "300"))
		l.gaps(1)
		l.fail(nil)
		r.RequestEarlySync("vds-nc")
		if gap := l.gaps(1)[0]; gap < 299*time.Second || gap > 332*time.Second {
			t.Errorf("the pause was %v, want 300 s and up to a tenth", gap)
		}
		within(t, l.gaps(1), 100)
	})
}

func TestARestartKeepsTheSchedule(t *testing.T) {
	l := newListSite(t)
	synctest.Test(t, func(t *testing.T) {
		r := l.fixture(t, ", every: 100s")
		r.mustSync()
		l.takeRequests("")
		time.Sleep(50 * time.Second)
		r.restart().run(nil)
		if gap := l.gaps(1)[0]; gap < 39*time.Second || gap > 51*time.Second {
			t.Errorf("the first sync came after %v", gap)
		}
	})
}

func TestAnUnknownSignerPromptsOneEarlySync(t *testing.T) {
	l := newListSite(t)
	synctest.Test(t, func(t *testing.T) {
		r := l.fixture(t, "")
		r.run(nil)
		l.gaps(1)
		newcomer := trusttest.CA("UT", "new")
		l.publish(longAgo.Add(time.Hour), newcomer)
		nudge := func(format string, want int) {
			t.Helper()
			for range 20 {
				r.RequestEarlySync(format)
				time.Sleep(time.Second)
			}
			if takeRequests := l.takeRequests(""); len(takeRequests) != want || want > 0 && takeRequests[0].RequestURI != "/list" {
				t.Errorf("%d requests, want %d of the usual kind", len(takeRequests), want)
			}
		}
		nudge("dcc", 0)
		nudge("vds-nc", 1)
		r.wantReason(vds(barcodeSigner(newcomer)), "ok")
		nudge("vds-nc", 0)
		time.Sleep(15 * time.Minute)
		nudge("vds-nc", 1)
	})
}

func TestACRLWaitsForItsCSCA(t *testing.T) {
	l := newListSite(t)
	revoked := barcodeSigner(l.csca)
	l.put("/crl", crl(l.csca, longAgo, revoked))
	synctest.Test(t, func(t *testing.T) {
		other := barcodeSigner(l.csca)
		r := newFixture(t).write("anchor.pem", l.anchor.PEM()).write("local.crl", crl(l.csca, longAgo, other))
		r.open("sources: [{type: crl, url: %s/crl}, {type: files, path: local.crl}, {type: master-list, anchors: anchor.pem, url: %[1]s/list}]", l.URL)
		r.run(nil)
		time.Sleep(2 * time.Second)
		r.wantReason(vds(revoked), "signer_revoked")
		r.wantReason(vds(other), "signer_revoked")
	})
}

func TestOnlySignedListsMakeTheClockWrong(t *testing.T) {
	l := newListSite(t)
	synctest.Test(t, func(t *testing.T) {
		code := l.code()
		l.publish(time.Now().Add(30 * time.Minute))
		r := l.fixture(t, "")
		r.mustSync()
		r.restart().wantReason(code, "clock_wrong")
		if r.wantProblem("clock is wrong"); r.Usable(time.Now()) {
			t.Error("the gate calls itself usable")
		}
		time.Sleep(20 * time.Minute)
		r.wantReason(code, "ok")

		// A sync while the clock is years ahead leaves no mark on the floor.
		right := time.Now()
		time.Sleep(5 * 365 * 24 * time.Hour)
		r.mustSync()
		if v := r.restart().verdict(code, right); v.Reason != "ok" {
			t.Errorf("back at the right time: %s", v.Message)
		}
	})
}

func TestASyncDatedInTheFutureStillAges(t *testing.T) {
	l := newListSite(t)
	r := l.fixture(t, ", max_age: 10m")
	r.mustSync() // by the real clock, decades ahead of the next
	l.fail(status(http.StatusBadGateway))
	synctest.Test(t, func(t *testing.T) {
		r.t = t
		r.restart().run(nil)
		time.Sleep(9 * time.Minute)
		r.restart().wantReason(l.code(), "ok") // which does not start the count again
		r.run(nil)
		time.Sleep(2 * time.Minute)
		r.wantReason(l.code(), "trust_stale")
		l.fail(nil)
		time.Sleep(4 * time.Minute)
		r.wantReason(l.code(), "ok")
	})
}

func TestAMisdatedListCanBeOverruled(t *testing.T) {
	l := newListSite(t)
	l.publish(time.Now().AddDate(10, 0, 0))
	r := l.fixture(t, "")
	r.mustSync()
	l.publish(longAgo)
	r.wantRefusal("--accept")
	r.sync(true)
	r.wantReason(l.code(), "ok")
}

func (l *listSite) actAsProxy(t *testing.T) {
	for _, name := range []string{"HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy"} {
		t.Setenv(name, l.URL)
	}
	for _, name := range []string{"NO_PROXY", "no_proxy"} {
		t.Setenv(name, "")
	}
}

func TestProxyVariablesAreObeyed(t *testing.T) {
	l := newListSite(t)
	l.actAsProxy(t)
	r := newFixture(t).write("anchor.pem", l.anchor.PEM()).open(masterListSourceWith, "http://user:secret@lists.invalid", "?token=secret")
	r.mustSync()
	if host := l.takeRequests("")[0].Host; host != "lists.invalid" {
		t.Errorf("the proxy was asked for %q", host)
	}
	l.put("/list", trusttest.LDIFEntry("pkdMasterListContent", trusttest.MasterList(trusttest.ListSigner(l.anchor), longAgo, l.csca.Certificate.Raw)))
	r.wantRefusal("not signed as a whole")
	l.fail(status(http.StatusBadGateway))
	if text := r.sync(false).Error; !strings.Contains(text, "lists.invalid/list") || strings.Contains(text, "secret") {
		t.Errorf("the error is %q", text)
	}
}

func TestLastModifiedServesWithoutAnETag(t *testing.T) {
	l := newListSite(t)
	modified := longAgo.Format(http.TimeFormat)
	l.fail(func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) {
		right.Header().Del("ETag")
		right.Header().Set("Last-Modified", modified)
		right.Header().Set("Date", time.Now().UTC().Format(http.TimeFormat))
		send(w, r, right)
	})
	r := l.fixture(t, "")
	r.mustSync()
	r.mustSync()
	if got := l.takeRequests("")[1].Header.Get("If-Modified-Since"); got != modified {
		t.Errorf("If-Modified-Since is %q", got)
	}
	modified = time.Now().AddDate(1, 0, 0).UTC().Format(http.TimeFormat)
	r.mustSync()
	r.mustSync()
	if got := l.takeRequests("")[1].Header.Get("If-Modified-Since"); got != "" {
		t.Errorf("a date in the future came back as If-Modified-Since: %q", got)
	}
}

func TestAClockFromBeforeTheProgramIsWrongWithNoSignedList(t *testing.T) {
	dsc := dccSigner(trusttest.CA("UT", "CSCA"))
	r, code := newFixture(t).write("dsc.pem", dsc.PEM()), dcc(dsc)
	must(0, yamlconf.Decode(r.path("trust.yaml"), []byte("sources: [{type: files, path: dsc.pem}]"), &r.config))
	r.restart().wantReason(code, "ok")
	for _, year := range []int{1970, 2000, 2025} {
		at := time.Date(year, time.June, 1, 0, 0, 0, 0, time.UTC)
		if v := r.verdict(code, at); v.Reason != "clock_wrong" || r.Usable(at) {
			t.Errorf("in %d the verdict is %s", year, v.Reason)
		}
		wantText(t, r.Problems(at), "clock is wrong")
	}
}

func TestAClockBehindTheLastSyncIsAProblem(t *testing.T) {
	r := newListSite(t).fixture(t, "")
	r.mustSync()
	wantText(t, r.restart().Problems(time.Now().Add(-time.Hour)), "clock is behind the last sync")
}

func TestWhatARedirectMayDo(t *testing.T) {
	l := newListSite(t)
	l.fail(under("/moved", status(http.StatusFound, "Location", "/list")))
	r := newFixture(t).write("anchor.pem", l.anchor.PEM()).open("sources: [{type: master-list, anchors: anchor.pem, url: '%s/moved?token=secret'}]", l.URL)
	r.mustSync()
	if header := l.takeRequests("/list")[0].Header; header.Get("Referer") != "" || header.Get("Cache-Control") != "no-cache" {
		t.Errorf("the second request has %v", header)
	}

	l.actAsProxy(t)
	l.fail(under("/moved", status(http.StatusFound, "Location", l.URL+"/list")))
	r.open("sources: [{type: master-list, anchors: anchor.pem, url: 'http://lists.invalid/moved'}]").wantRefusal("the gate itself")
	l.fail(status(http.StatusProxyAuthRequired))
	r.open(masterListSourceWith, "https://lists.invalid", "").wantRefusal("the proxy answers 407")
}
