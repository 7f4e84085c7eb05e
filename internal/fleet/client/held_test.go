package client

import (
	"testing"
	"time"
)

func TestProofsAreGivenBackAcrossTheFleet(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		a, b := f.gate("A", "red"), f.gate("B", "red")
		take := func(l *Link, digests ...[32]byte) *Held {
			t.Helper()
			held, _, err := l.Claim(t.Context(), digests)
			if err != nil {
				t.Fatal(err)
			}
			return held
		}
		one, two, three := [32]byte{1}, [32]byte{2}, [32]byte{3}
		f.writing = time.Millisecond

		held := take(a, one, two)
		held.Release([][32]byte{one}, true)
		f.finishClaims()
		f.claims(t.Context(), b, "already_used", 2)
		if held = take(b, one, three); !held.GivenBackBefore(one) || held.GivenBackBefore(three) {
			t.Error("the second gate does not know which proof has had its time-out")
		}

		t.Log("a second try at once, while the release is on its way")
		held.Release([][32]byte{three}, true)
		held = take(b, three)
		f.finishClaims()
		f.claims(t.Context(), a, "already_used", 3)

		t.Log("a late passage")
		held.Release([][32]byte{three}, true)
		held = held.Again([][32]byte{three})
		f.finishClaims()
		f.claims(t.Context(), a, "already_used", 3)

		t.Log("a release waits for the connection")
		b.session.Store(nil)
		held.Release([][32]byte{three}, false)
		f.finishClaims()
		f.connect(b)
		f.finishClaims()
		f.claims(t.Context(), a, "ok", 3)
	})
}
