//go:build libcrypto

// Command curves checks sealgate's brainpool verification against OpenSSL's
// libcrypto and times both. It exits 1 if they disagree on any case. Start it
// with the script "run" beside it.
package main

import (
	"crypto/elliptic"
	"crypto/rand"
	"encoding/asn1"
	"flag"
	"fmt"
	"log"
	"math"
	"math/big"
	"runtime"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/pki/brainpool"
	"github.com/sealgate/sealgate/internal/pki/brainpool/curvetest"
)

const (
	targetRatio = 1.5
	timedKeys   = 32 // enough that no branch predictor learns the scalars
)

func main() {
	rounds := flag.Int("rounds", 150, "random signatures for each curve from each side; ours come with some 20 variations each")
	passes := flag.Int("passes", 30, "timed passes, of which the fastest counts")
	flag.Parse()
	log.SetFlags(0)
	if *rounds < 0 || *passes < 1 {
		log.Fatal("-rounds must be 0 or more, and -passes 1 or more")
	}
	runtime.LockOSThread() // for threadTime

	fmt.Printf("%s %s, %s\n", runtime.Version(), runtime.GOARCH, peerVersion())
	fmt.Printf("%-16s %12s %12s %12s %6s\n", "curve", "cases agreed", "sealgate µs", "OpenSSL µs", "ratio")
	for _, c := range append(brainpool.All(), p224()) {
		agreed, err := compare(c, *rounds)
		if err != nil {
			log.Fatalf("%s: %v", c.Name, err)
		}
		ours, theirs, err := measure(c, *passes)
		if err != nil {
			log.Fatalf("%s: %v", c.Name, err)
		}
		note := ""
		if ours/theirs > targetRatio {
			note = fmt.Sprintf("  misses the target of %v", targetRatio)
		}
		fmt.Printf("%-16s %12d %12.0f %12.0f %6.2f%s\n", c.Name, agreed, ours, theirs, ours/theirs, note)
	}
}

// p224 describes NIST's P-224 for the cases. Go's own library verifies on it.
func p224() *brainpool.Curve {
	p := elliptic.P224().Params()
	return &brainpool.Curve{Params: brainpool.Params{
		Name: p.Name, OID: asn1.ObjectIdentifier{1, 3, 132, 0, 33}, P: p.P, A: new(big.Int).Sub(p.P, big.NewInt(3)), B: p.B, Gx: p.Gx, Gy: p.Gy, N: p.N,
	}}
}

// compare returns the number of cases on which both sides gave the expected answer.
func compare(c *brainpool.Curve, rounds int) (int, error) {
	cases := curvetest.Cases(c, rounds)
	for _, tt := range cases {
		sig, err := asn1.Marshal(struct{ R, S *big.Int }{tt.R, tt.S})
		if err != nil {
			return 0, err
		}
		if err := agree(c, tt.Key, tt.Digest, sig, tt.Valid); err != nil {
			return 0, fmt.Errorf("%s: %w", tt.Name, err)
		}
	}
	for round := range rounds {
		digest := randomDigest(1 + round%80)
		point, sig, err := peerSign(c.Name, digest)
		if err != nil {
			return 0, err
		}
		if err := agree(c, point, digest, sig, true); err != nil {
			return 0, fmt.Errorf("signed by OpenSSL: %w", err)
		}
	}
	return len(cases) + rounds, nil
}

func agree(c *brainpool.Curve, point, digest, sig []byte, want bool) error {
	key, err := pki.ParsePublicKey(curvetest.NamedSPKI(&c.Params, point))
	peer, peerAccepts := newPeerKey(c.Name, point)
	defer peer.free()
	if (err == nil) != peerAccepts {
		return fmt.Errorf("key %x: accepted by sealgate %v, by OpenSSL %v", point, err == nil, peerAccepts)
	}
	ours, theirs := err == nil && key.VerifyDER(digest, sig), peerAccepts && peer.verify(digest, sig)
	if ours != want || theirs != want {
		return fmt.Errorf("sealgate %v, OpenSSL %v, want %v\nkey %x\ndigest %x\nsignature %x", ours, theirs, want, point, digest, sig)
	}
	return nil
}

// measure returns each side's CPU microseconds for one DER signature under a
// key that is already loaded. The sides take turns.
func measure(c *brainpool.Curve, passes int) (ours, theirs float64, err error) {
	var sides [2][]func() bool
	for range timedKeys {
		digest := randomDigest(c.Size())
		point, sig, err := peerSign(c.Name, digest)
		if err != nil {
			return 0, 0, err
		}
		key, err := pki.ParsePublicKey(curvetest.NamedSPKI(&c.Params, point))
		if err != nil {
			return 0, 0, err
		}
		peer, _ := newPeerKey(c.Name, point)
		defer peer.free()
		sides[0] = append(sides[0], func() bool { return key.VerifyDER(digest, sig) })
		sides[1] = append(sides[1], func() bool { return peer.verify(digest, sig) })
	}
	best := [2]time.Duration{math.MaxInt64, math.MaxInt64}
	for range passes {
		for side, checks := range sides {
			start := threadTime()
			for _, check := range checks {
				if !check() {
					return 0, 0, fmt.Errorf("%s refused a good signature", [2]string{"sealgate", "OpenSSL"}[side])
				}
			}
			best[side] = min(best[side], threadTime()-start)
		}
	}
	return best[0].Seconds() * 1e6 / timedKeys, best[1].Seconds() * 1e6 / timedKeys, nil
}

func randomDigest(size int) []byte {
	digest := make([]byte, size)
	rand.Read(digest)
	return digest
}
