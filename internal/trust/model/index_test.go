package model

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"
)

func TestAnIndexListsExactlyWhatItWasGiven(t *testing.T) {
	type entry struct {
		Kind           ListKind
		Country, Scope string
		Number         uint64
	}
	// Items that are far from random, in few scopes, so that near misses are common.
	random := rand.New(rand.NewPCG(1, 2))
	entries := func(count int) []entry {
		all := make([]entry, count)
		for i := range all {
			all[i] = entry{Signatures + ListKind(random.IntN(3)), []string{"AT", "DE"}[random.IntN(2)], []string{"", "AT", "DE"}[random.IntN(3)], random.Uint64N(9)}
		}
		return all
	}
	item := func(e entry) (item Item) {
		binary.BigEndian.PutUint64(item[8:], e.Number)
		return item
	}
	for size := range 150 {
		var part Part
		given, listed := entries(size), map[entry]bool{}
		for _, e := range given {
			list := List{Kind: e.Kind, Country: e.Country, Scope: []byte(e.Scope)}
			list.Add(item(e))
			part.Lists, listed[e] = append(part.Lists, list), true
		}
		ref, data := part.Encode("")
		index := must(Compile([]Ref{ref}, func(Hash) ([]byte, error) { return data, nil }))
		for _, e := range append(given, entries(100)...) {
			if got := index.Revokes(e.Kind, e.Country, e.Scope, item(e), time.Time{}); got != listed[e] {
				t.Fatalf("%+v: listed is %v", e, got)
			}
		}
	}
}
