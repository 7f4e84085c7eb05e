package syncer_test

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/sha512"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// publisher is one type of source with its server, reduced to what all share:
// a list of members, of which it publishes some.
type publisher struct {
	site   *site
	config string
	// publish lists the members, and also one damaged entry if bad. forged signs
	// with a key that is not pinned.
	publish func(at time.Time, members []int, bad, forged bool)
	// has reports whether a member is in force.
	has func(r *fixture, member int) bool
	// Whether its content is signed, is dated, and can have a bad entry.
	signed, dated, entries bool
}

const members = 6

func each[T any](one func(i int) T) []T {
	var all []T
	for i := range members {
		all = append(all, one(i))
	}
	return all
}

func pick[T any](all []T, chosen []int) (picked []T) {
	for _, i := range chosen {
		picked = append(picked, all[i])
	}
	return picked
}

func either[T any](second bool, a, b T) T {
	if second {
		return b
	}
	return a
}

var junk = []byte("\x30\x03\x02\x01\x00")

func signsDCC(signers []*signer) func(*fixture, int) bool {
	return func(r *fixture, i int) bool { return r.verdict(dcc(signers[i]), time.Now()).Valid }
}

var publishers = map[string]func(*fixture) publisher{
	"master-list": func(r *fixture) publisher {
		s, anchor := newSite(r.t, nil), trusttest.CA("UN", "anchor")
		cscas := each(func(i int) *signer { return trusttest.CA("UT", fmt.Sprint("CSCA ", i)) })
		r.write("anchor.pem", anchor.PEM())
		return publisher{s, "{type: master-list, anchors: anchor.pem, url: " + s.URL + "/list.ml%s}",
			func(at time.Time, chosen []int, bad, forged bool) {
				by := trusttest.ListSigner(either(forged, anchor, trusttest.CA("UN", "anchor")))
				s.put("/list.ml", trusttest.MasterList(by, at, append(trusttest.Raw(pick(cscas, chosen)...), either(bad, nil, junk))...))
			},
			func(r *fixture, i int) bool { return r.verdict(vds(barcodeSigner(cscas[i])), time.Now()).Valid },
			true, true, true}
	},
	"crl": func(r *fixture) publisher {
		s, csca := newSite(r.t, nil), trusttest.CA("UT", "CSCA")
		signers := each(func(int) *signer { return barcodeSigner(csca) })
		r.write("csca.pem", csca.PEM())
		return publisher{s, "{type: files, path: csca.pem}, {type: crl, url: " + s.URL + "/UTO.crl%s}",
			func(at time.Time, chosen []int, _, forged bool) {
				s.put("/UTO.crl", crl(either(forged, csca, trusttest.CA("UT", "CSCA")), at, pick(signers, chosen)...))
			},
			func(r *fixture, i int) bool { return r.verdict(vds(signers[i]), time.Now()).Reason == "signer_revoked" },
			true, true, false}
	},
	"dcc-gateway": func(r *fixture) publisher {
		g := trusttest.NewGateway()
		s, m := newSite(r.t, g), g.Join("UT")
		signers := each(func(int) *signer { return dccSigner(m.CSCA) })
		r.write("anchor.pem", g.Anchor.PEM())
		return publisher{s, "{type: dcc-gateway, anchors: anchor.pem, url: " + s.URL + "%s}",
			func(_ time.Time, chosen []int, bad, forged bool) {
				g.Change(func() {
					anchor := either(forged, g.Anchor, trusttest.CA("EU", "trust anchor"))
					g.Entries = []trusttest.Entry{trusttest.NewEntry("CSCA", m.CSCA, anchor), trusttest.NewEntry("UPLOAD", m.Upload, anchor)}
					for _, dsc := range pick(signers, chosen) {
						g.Entries = append(g.Entries, trusttest.NewEntry("DSC", dsc, m.Upload))
					}
					if bad {
						g.Entries = append(g.Entries, trusttest.Entry{KID: "AAAA", Type: "DSC", Country: "UT", RawData: "!", Signature: "!"})
					}
				})
			}, signsDCC(signers), true, false, true}
	},
	"dcc-service": func(r *fixture) publisher {
		service, ca := new(trusttest.Service), trusttest.CA("UT", "CSCA")
		s, signers := newSite(r.t, service), each(func(int) *signer { return dccSigner(ca) })
		return publisher{s, "{type: dcc-service, url: " + s.URL + "%s}",
			func(_ time.Time, chosen []int, bad, _ bool) {
				service.List(slices.Concat(either(bad, nil, [][]byte{junk}), trusttest.Raw(pick(signers, chosen)...))...)
			}, signsDCC(signers), false, false, true}
	},
	"did trust list": func(r *fixture) publisher {
		s, who := newSite(r.t, nil), trusttest.CA("CH", "WHO")
		signers := each(func(int) *signer { return dccSigner(who) })
		r.write("who.json", trusttest.JSON(trusttest.DIDDocument("did:web:signer.invalid", who)))
		return publisher{s, "{type: did, anchors: who.json, url: " + s.URL + "/did.json%s}",
			func(at time.Time, chosen []int, bad, forged bool) {
				var entries []trusttest.Listed
				for _, der := range slices.Concat(either(bad, nil, [][]byte{junk}), trusttest.Raw(pick(signers, chosen)...)) {
					entries = append(entries, trusttest.Listed{Certificate: der, Domain: "DCC", Usage: "DSC"})
				}
				key := either(forged, who, signers[0]).Key
				s.put("/did.json", trusttest.JSON(trusttest.GDHCN(key, "did:web:who.invalid:v2:trustlist", at, entries...)))
			}, signsDCC(signers), true, true, true}
	},
	"did resolver": func(r *fixture) publisher {
		const id = "did:elsi:VATES-X1"
		s, signers := newSite(r.t, nil), each(func(int) *signer { return trusttest.CA("ES", "issuer") })
		return publisher{s, "{type: did, dids: ['" + id + "'], resolver: " + s.URL + "%s}",
			func(_ time.Time, chosen []int, bad, _ bool) {
				keys := either(bad, []object{}, []object{{"id": id + "#bad", "publicKeyJwk": object{"kty": "EC"}}})
				for _, i := range chosen {
					keys = append(keys, object{"id": fmt.Sprint(id, "#", i), "publicKeyJwk": trusttest.JWK(signers[i], "")})
				}
				s.put("/api/did/v1/identifiers/"+id, trusttest.JSON(object{"payload": object{"id": id, "publicKey": keys}}))
			},
			func(r *fixture, i int) bool {
				return len(r.Snapshot().IssuerSigners("safeisland", id, strconv.Itoa(i))) == 1
			},
			false, false, true}
	},
	"cred-keys": func(r *fixture) publisher {
		s, keys := newSite(r.t, nil), each(func(int) *specimen.CREDKey { return specimen.NewCREDKey("KEYS.INVALID") })
		return publisher{s, "{type: cred-keys, keys: [{id: keys.invalid, types: dgc.vax, url: " + s.URL + "/key}]%s}",
			func(_ time.Time, chosen []int, _, _ bool) {
				published := []byte{}
				for _, key := range pick(keys, chosen) {
					published = append(published, key.PEM()...)
				}
				s.put("/key", published)
			},
			func(r *fixture, i int) bool { return r.verdict(cred(keys[i]), time.Now()).Valid },
			false, false, false}
	},
	"shc-directory": func(r *fixture) publisher {
		s, vci := newSite(r.t, nil), trusttest.CA("US", "VCI")
		signers := each(func(int) *signer { return trusttest.CA("US", "issuer") })
		r.write("vci.crt", vci.PEM())
		return publisher{s, "{type: shc-directory, anchors: vci.crt, url: " + s.URL + "/snapshot.json%s}",
			func(at time.Time, chosen []int, bad, forged bool) {
				issuers := either(bad, []any{}, []any{17})
				for _, i := range chosen {
					issuers = append(issuers, object{"issuer": object{"iss": fmt.Sprint("https://invalid/", i)}, "keys": []object{trusttest.JWK(signers[i], "k")}})
				}
				publishDirectory(s, either(forged, vci, signers[0]), object{"time": at, "issuerInfo": issuers})
			},
			func(r *fixture, i int) bool {
				return len(r.Snapshot().IssuerSigners("shc", fmt.Sprint("https://invalid/", i), "k")) == 1
			},
			true, true, true}
	},
}

func publishDirectory(s *site, by *signer, directory object) {
	data := trusttest.JSON(directory)
	digest := sha512.Sum512(data)
	s.put("/snapshot.json", data)
	s.put("/snapshot.sig", must(by.Key.Sign(rand.Reader, digest[:], crypto.SHA512)))
}

// eachType runs a test for each type of source, synced with members 0 to 4.
func eachType(t *testing.T, test func(t *testing.T, r *fixture, p publisher)) {
	for name, start := range publishers {
		t.Run(name, func(t *testing.T) {
			r := newFixture(t)
			p := start(r)
			synctest.Test(t, func(t *testing.T) {
				r.t = t
				p.publish(longAgo, []int{0, 1, 2, 3, 4}, false, false)
				r.open("sources: ["+p.config+"]", "").mustSync()
				p.wantMembers(r, 0, 1, 2, 3, 4)
				test(t, r, p)
			})
		})
	}
}

func (p publisher) wantMembers(r *fixture, want ...int) {
	r.t.Helper()
	var got []int
	for i := range members {
		if p.has(r, i) {
			got = append(got, i)
		}
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("members %v are in force, want %v", got, want)
	}
}

func body(text string) fault {
	return func(w http.ResponseWriter, _ *http.Request, _ *httptest.ResponseRecorder) {
		_, _ = w.Write([]byte(text))
	}
}

func TestABadDownloadChangesNothing(t *testing.T) {
	eachType(t, func(t *testing.T, r *fixture, p publisher) {
		p.publish(longAgo.Add(time.Hour), []int{1, 2, 3, 4, 5}, false, false)
		for _, c := range []struct {
			fault fault
			words string
		}{
			{func(w http.ResponseWriter, _ *http.Request, right *httptest.ResponseRecorder) {
				w.Header().Set("Content-Length", strconv.Itoa(right.Body.Len()))
				_, _ = w.Write(right.Body.Bytes()[:right.Body.Len()/2])
			}, "cut short"},
			{func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) { // cut before a proxy, which hides it
				right.Body.Truncate(max(right.Body.Len()-30, 0))
				send(w, r, right)
			}, ""},
			{body(""), ""},
			{body("[]"), ""},
			{body("{}"), ""},
			{body("<!DOCTYPE html><title>Airport Wi-Fi</title>"), "captive portal"},
			{status(http.StatusNoContent), ""},
			{status(http.StatusInternalServerError), "500"},
			{status(http.StatusNotFound), "404"},
			{status(http.StatusNetworkAuthenticationRequired), "login"},
			{status(http.StatusFound, "Location", "/again"), "redirects"},
			{status(http.StatusFound, "Location", "/%zz?token=secret"), "redirects to an address that is not valid"},
			{status(http.StatusOK, "Content-Length", "268435457"), "limit of 256 MiB"},
		} {
			p.site.fail(c.fault)
			r.wantRefusal(c.words)
		}
		p.wantMembers(r.restart(), 0, 1, 2, 3, 4)
		r.wantProblem("256 MiB")

		p.site.fail(nil)
		r.mustSync()
		p.wantMembers(r, 1, 2, 3, 4, 5)
		p.wantMembers(r.restart(), 1, 2, 3, 4, 5)
		if problems := r.Problems(time.Now()); problems != nil {
			t.Errorf("problems remain: %q", problems)
		}
	})
}

func TestAForgedOlderOrEmptyListChangesNothing(t *testing.T) {
	eachType(t, func(t *testing.T, r *fixture, p publisher) {
		all := []int{0, 1, 2, 3, 4, 5}
		if p.signed {
			p.publish(longAgo.Add(time.Hour), all, false, true)
			r.wantRefusal("")
		}
		if p.dated {
			p.publish(longAgo.Add(-time.Hour), all, false, false)
			r.wantRefusal("older than the one held")
		}
		if status := r.sync(true); (p.signed || p.dated) && status.Error == "" {
			t.Error("--accept took a forged or older list")
		}
		p.publish(longAgo.Add(time.Hour), nil, false, false)
		r.wantRefusal("")
		p.wantMembers(r, 0, 1, 2, 3, 4)
	})
}

func isAgeWarning(warning string) bool { return strings.Contains(warning, "not been renewed") }

func TestOneBadEntryIsReportedAndSkipped(t *testing.T) {
	eachType(t, func(t *testing.T, r *fixture, p publisher) {
		p.publish(longAgo.Add(time.Hour), []int{0, 1, 2, 3, 5}, true, false)
		for range 2 { // the report outlasts a sync that finds no change
			if status := r.mustSync(); p.entries && len(slices.DeleteFunc(status.Warnings, isAgeWarning)) != 1 {
				t.Errorf("the warnings are %q, want one", status.Warnings)
			}
			p.wantMembers(r, 0, 1, 2, 3, 5)
		}
	})
}

func TestALargeLossIsHeldBack(t *testing.T) {
	eachType(t, func(t *testing.T, r *fixture, p publisher) {
		p.publish(longAgo.Add(time.Hour), []int{0}, false, false)
		r.wantRefusal("--accept")
		time.Sleep(59 * time.Minute)
		r.restart().wantRefusal("held back")
		r.wantProblem("held back")
		if !r.last().HeldBack {
			t.Error("the status does not show it")
		}
		time.Sleep(time.Minute)
		r.mustSync()
		p.wantMembers(r, 0)

		p.publish(longAgo.Add(2*time.Hour), []int{0, 1, 2, 3, 4}, false, false)
		r.mustSync()
		p.publish(longAgo.Add(3*time.Hour), []int{1}, false, false)
		r.wantRefusal("held back")
		if time.Sleep(2 * time.Hour); p.entries {
			p.publish(longAgo.Add(4*time.Hour), []int{2}, false, false)
			r.wantRefusal("held back") // it does not agree with the last
			p.publish(longAgo.Add(5*time.Hour), []int{1}, false, false)
		}
		if status := r.sync(true); status.Error != "" || status.HeldBack {
			t.Errorf("after --accept: %+v", status)
		}
		p.wantMembers(r, 1)
	})
}

func TestAnUnchangedSourceIsNotDownloadedAgain(t *testing.T) {
	eachType(t, func(t *testing.T, r *fixture, p publisher) {
		version := r.Snapshot().Version()
		p.site.takeRequests("")
		time.Sleep(time.Hour)
		if status := r.restart().mustSync(); !status.SyncedAt.Equal(time.Now()) || r.Snapshot().Version() != version {
			t.Errorf("the status is %+v, and the version went from %s to %s", status, version, r.Snapshot().Version())
		}
		for _, request := range p.site.takeRequests("") {
			switch path := request.URL.Path; {
			case strings.Contains(p.config, "gateway"), path == "/signercertificateStatus": // always in full
			case path == "/signercertificateUpdate":
				if token := request.Header.Get("X-RESUME-TOKEN"); token != "5" {
					t.Errorf("the resume token is %q, want 5", token)
				}
			case request.Header.Get("If-None-Match") == "":
				t.Errorf("%s was asked for with no condition", path)
			}
		}
	})
}

func TestASilentServerTimesOut(t *testing.T) {
	for name, start := range publishers {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newFixture(t)
			p := start(r)
			p.site.fail(func(w http.ResponseWriter, r *http.Request, _ *httptest.ResponseRecorder) {
				_, _ = w.Write(bytes.Repeat([]byte(" "), 8192))
				<-r.Context().Done()
			})
			r.open("sources: ["+p.config+"]", ", timeout: 50ms").wantRefusal("no complete answer within 50ms")
		})
	}
}
