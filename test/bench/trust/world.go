package main

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// keptSigners is how many private keys the scans can need.
const keptSigners = 5000

// world is an EU gateway with 25 members.
type world struct {
	*trusttest.Gateway
	members     []*trusttest.Member
	signers     []*specimen.Signer
	revokedCode string
	revokedID   string
}

func newWorld(scale int) *world {
	w := &world{Gateway: trusttest.NewGateway()}
	for country := range strings.FieldsSeq("AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE") {
		w.members = append(w.members, w.Join(country))
	}
	w.Change(func() {
		for i := range scale * signersPerScale {
			signer, entry := w.members[i%len(w.members)].Signer(fmt.Sprint("Document signer ", i))
			if w.Entries = append(w.Entries, entry); i < keptSigners {
				w.signers = append(w.signers, signer)
			}
		}
		for range scale * batchesPerScale {
			w.addBatch()
		}
	})
	if scale > 0 {
		w.revokedCode, w.revokedID = w.sign(1)
	}
	return w
}

func (w *world) addBatch() {
	n := len(w.Batches)
	w.Batches = append(w.Batches, trusttest.Batch{ID: strconv.Itoa(n), Date: time.Date(2022, 1, 1, 0, 0, n, 0, time.UTC)})
}

// renew gives each member a further upload certificate, so that a gate verifies
// every signer again, and adds a batch, so that it rebuilds its whole index.
func (w *world) renew() {
	w.Change(func() {
		for _, m := range w.members {
			w.Entries = append(w.Entries, trusttest.NewEntry("UPLOAD", trusttest.CA(m.Country, "next upload"), w.Anchor))
		}
		w.addBatch()
	})
}

// ServeHTTP signs each batch when it is asked for, to save memory.
func (w *world) ServeHTTP(to http.ResponseWriter, r *http.Request) {
	n, err := strconv.Atoi(strings.TrimPrefix(r.URL.Path, "/revocation-list/"))
	if err != nil {
		w.Gateway.ServeHTTP(to, r)
		return
	}
	hashes := make([]string, batchSize)
	for i := range hashes {
		hashes[i] = trusttest.Hash(strconv.Itoa(n*batchSize + i))
	}
	if n == 1 {
		hashes[0] = trusttest.Hash(w.revokedID)
	}
	hashType := [...]string{"SIGNATURE", "UCI", "COUNTRYCODEUCI"}[n%3]
	_, _ = to.Write([]byte(w.members[n%len(w.members)].Batch("", "UNKNOWN_KID", hashType, hashes...).CMS))
}

func (w *world) sign(signer int) (code, id string) {
	now, s := time.Now(), w.signers[signer]
	content := specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0))
	event := content["v"].([]specimen.Object)[0]
	event["co"] = s.Certificate.Subject.Country[0]
	return must(s.DCC(content, now.Add(-time.Hour), now.AddDate(1, 0, 0))), event["ci"].(string)
}

// code returns a new DCC that is green.
func (w *world) code(signer int) string {
	code, _ := w.sign(signer)
	return code
}
