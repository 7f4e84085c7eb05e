package hub_test

import (
	"crypto/ed25519"
	"errors"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func connect(t *testing.T, access fleet.Access, name string, more ...nats.Option) (*nats.Conn, jetstream.JetStream) {
	conn, err := access.Connect(name, more...)
	must(t, err)
	t.Cleanup(conn.Close)
	gatetest.Eventually(t, name+" is connected", conn.IsConnected)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(gatetest.Timeout))
	must(t, err)
	return conn, js
}

func TestAGateCannotActForAnother(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "")
	f.enrol("B", "")
	credential, err := fleet.LoadCredential(f.enrol("A", "").Path("credential"))
	must(t, err)
	f.start()
	refusals := make(chan error, 1)
	conn, js := connect(t, credential.Access, "A", nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { refusals <- err }))
	refused := func(subject string, err error) {
		t.Helper()
		must(t, err)
		select {
		case err := <-refusals:
			if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), subject) {
				t.Errorf("%s: %v", subject, err)
			}
		case <-time.After(gatetest.Timeout):
			t.Fatalf("%s is allowed", subject)
		}
	}
	for _, subject := range []string{
		fleet.SubjectStatus + "B", fleet.SubjectAudit + "B", fleet.SubjectInbox + "B.x", fleet.SubjectCurrent, fleet.SubjectPublished + "blob.0",
		"$JS.API.STREAM.INFO.KV_" + fleet.BucketPublished,
		"$JS.API.STREAM.PURGE.KV_" + fleet.BucketClaims, "$JS.API.CONSUMER.CREATE." + fleet.StreamAudit, "$SYS.REQ.CLAIMS.UPDATE",
	} {
		refused(subject, conn.Publish(subject, nil))
	}
	for _, subject := range []string{fleet.SubjectAudit + "B", fleet.SubjectInbox + "B.>", "$KV." + fleet.BucketClaims + ".>"} {
		_, err := conn.SubscribeSync(subject)
		refused(subject, err)
	}
	// NATS's own answer must not do what the gate may not.
	const deletion = "$JS.API.STREAM.DELETE.KV_" + fleet.BucketClaims
	refused(deletion, conn.PublishRequest(fleet.SubjectFetch+"none", deletion, nil))
	if anonymous, err := nats.Connect("nats://" + f.addresses[0]); err == nil {
		anonymous.Close()
		t.Error("a client with no credential got in")
	}

	gatetest.Eventually(t, "the hub has made its streams", func() bool { _, err := js.Stream(t.Context(), "KV_"+fleet.BucketClaims); return err == nil })
	subject := fleet.SubjectAudit + "A"
	batch := func(key ed25519.PrivateKey, record string) []byte {
		return fleet.Sign(key, subject, fleet.Batch{Oldest: 1, Records: []jsontext.Value{[]byte(record)}})
	}
	record := `{"chain":"c","event":"verdict","gate":"A","prev":"","reason":"ok","seq":1,"time":"` + time.Now().UTC().Format(time.RFC3339) + `"}`
	_, stranger, _ := ed25519.GenerateKey(nil)
	for _, message := range [][]byte{
		batch(credential.Key(), record), batch(credential.Key(), record),
		batch(stranger, record), batch(credential.Key(), strings.Replace(record, `"A"`, `"B"`, 1)),
		batch(credential.Key(), `{"seq":"one"}`), make([]byte, fleet.MaxBatchSize+1),
	} {
		gatetest.Eventually(t, "the stream takes it", func() bool { _, err := js.Publish(t.Context(), subject, message); return err == nil })
	}
	status := func(challenge string) (answer fleet.Answer) {
		subject := fleet.SubjectStatus + "A"
		reply, err := conn.Request(subject, fleet.Sign(credential.Key(), subject, fleet.Status{Challenge: challenge}), gatetest.Timeout)
		must(t, err)
		must(t, fleet.Verify(credential.Hub, fleet.AnswerPurpose("A", ""), reply.Data, fleet.MaxMessageSize, &answer))
		return answer
	}
	if challenge := status("").Challenge; !status(challenge).Heard || status(challenge).Heard {
		t.Error("a status is not heard exactly once")
	}
	gatetest.Eventually(t, "all is counted", func() bool {
		view := f.view()
		return view.AuditRecords == 1 && view.Dropped[fleet.Forged] == 2 && view.Dropped[fleet.Replayed] == 2 &&
			view.Dropped[fleet.Malformed] == 1 && view.Dropped[fleet.Oversized] == 1
	})
	if list := f.run("audit", "--json"); strings.Count(list, "\n") != 1 {
		t.Errorf("%s", list)
	}
}

func TestAGateFetchesOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {}")
	g := f.enrol("A", "")
	f.start()
	_, access := f.asHub(g)
	conn, _ := connect(t, access, "hub")
	fetches, err := conn.SubscribeSync(fleet.SubjectFetch + "blob.>")
	must(t, errors.Join(err, conn.Flush()))
	fetched := func() map[string]bool {
		must(t, conn.Flush())
		blobs := map[string]bool{}
		for n, _, _ := fetches.Pending(); n > 0; n-- {
			request, err := fetches.NextMsg(gatetest.Timeout)
			must(t, err)
			blobs[request.Subject] = true
		}
		return blobs
	}
	f.join(g)
	first := fetched()
	f.revokeSigner()
	gatetest.Eventually(t, "the revocation arrives", func() bool { return g.show(f.genuine()).Reason == "signer_revoked" })
	// The count is not exact, since the hub may publish more than one manifest meanwhile.
	later := fetched()
	if len(later) < 2 || len(later) > len(first)/2 {
		t.Errorf("the gate fetched %d blobs for one new list, and %d for all its trust", len(later), len(first))
	}
	for blob := range later {
		if first[blob] {
			t.Errorf("the gate fetched %s again", blob)
		}
	}
}

// asHub returns the hub's keys and its NATS access.
func (f *testFleet) asHub(g *gate) (*enroll.Authority, fleet.Access) {
	a, err := enroll.Open(f.path("state"))
	must(f.t, err)
	credential, err := fleet.LoadCredential(g.Path("credential"))
	must(f.t, err)
	credential.Access.Login, err = a.HubLogin()
	must(f.t, err)
	return a, credential.Access
}

// The hub is stopped, and the test publishes on its cluster instead.
func TestAGateTakesOnlyWhatTheHubSigned(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 1, "")
	g := f.enrol("A", "")
	f.nodes[0].start()
	f.start()
	f.join(g)
	a, access := f.asHub(g)
	conn, js := connect(t, access, "hub")
	bucket, err := js.KeyValue(t.Context(), fleet.BucketPublished)
	must(t, err)
	current := func() (signed []byte, announcement fleet.Announcement) {
		entry, err := bucket.Get(t.Context(), fleet.KeyCurrent)
		must(t, err)
		must(t, fleet.Verify(a.Key().Public().(ed25519.PublicKey), fleet.SubjectCurrent, entry.Value(), fleet.MaxMessageSize, &announcement))
		return entry.Value(), announcement
	}
	lax, _ := current()
	f.configure("policy: {accept: [test]}")
	f.signal(syscall.SIGHUP)
	gatetest.Eventually(t, "the policy is strict", func() bool { return g.show(f.genuine()).Reason == "policy" })
	f.kill()

	_, next := current()
	next.Serial++
	next.Policy = fleet.Blob{}
	_, stranger, _ := ed25519.GenerateKey(nil)
	for _, message := range [][]byte{lax, fleet.Sign(stranger, fleet.SubjectCurrent, next), make([]byte, fleet.MaxMessageSize+1)} {
		must(t, conn.Publish(fleet.SubjectCurrent, message))
	}
	invalid, err := json.Marshal(policydata.Published{Text: "accept: [vaccination]\nminimum_height: 2"})
	must(t, err)
	next.Policy = fleet.BlobOf(invalid)
	_, err = js.Publish(t.Context(), a.WritePrefix()+fleet.ChunkKey(next.Policy.Hash, 0), invalid)
	must(t, err)
	_, err = js.Publish(t.Context(), a.WritePrefix()+fleet.KeyCurrent, fleet.Sign(a.Key(), fleet.SubjectCurrent, next))
	must(t, errors.Join(err, conn.Publish(fleet.SubjectCurrent, fleet.Sign(a.Key(), fleet.SubjectCurrent, next))))
	gatetest.Eventually(t, "the gate refuses the policy", func() bool { return strings.Contains(g.Output(), "minimum_height") })
	g.expect(t, f.genuine(), "policy")

	f.start()
	f.await("A", "has counted each, and recovered", func(v hub.GateView) bool {
		r := v.Report
		return r != nil && len(r.Problems) == 0 &&
			r.Dropped[fleet.Replayed] >= 1 && r.Dropped[fleet.Forged] >= 1 && r.Dropped[fleet.Oversized] >= 1 && r.Dropped[fleet.Malformed] == 1
	})

	g.daemon.stop()
	f.kill()
	_, err = js.Publish(t.Context(), a.WritePrefix()+fleet.KeyCurrent, lax)
	must(t, err)
	connections := strings.Count(g.Output(), "the hub does not answer")
	g.start()
	gatetest.Eventually(t, "the gate has looked", func() bool { return strings.Count(g.Output(), "the hub does not answer") > connections })
	g.expect(t, f.genuine(), "policy") // a restart does not let an older one in
}
