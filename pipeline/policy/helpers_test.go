package policy_test

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

type (
	cred = credential.Credential
	dose = credential.Dose
)

const (
	comirnaty = "EU/1/20/1528"
	janssen   = "EU/1/20/1525"
	pcr       = "LP6464-4"
	antigen   = "LP217198-3"
	negative  = "260415000"
)

var (
	noon = instant("2022-02-01T12:00:00Z")
	anna = credential.Holder{Name: "Specimen Anna", Family: "Specimen", Given: "Anna", BirthDate: "1990-01-02", DocumentNumber: "X1234567"}
	ben  = credential.Holder{Name: "Specimen Ben", Family: "Specimen", Given: "Ben", BirthDate: "1992-03-04"}
)

func instant(text string) time.Time {
	at, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		panic(err)
	}
	return at
}

func on(text string) credential.Moment {
	if text == "" {
		return credential.Moment{}
	}
	m, err := isodate.Parse(text)
	if err != nil {
		panic(err)
	}
	return m
}

func load(t testing.TB, yaml string) *policy.Policy {
	t.Helper()
	config, err := policy.DecodeConfig("policy.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	p, err := policy.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// with returns a changed copy, with a digest of its own.
func with(c *cred, change func(*cred)) *cred {
	changed := *c
	changed.Doses = slices.Clone(c.Doses)
	change(&changed)
	changed.Digest = sha256.Sum256(fmt.Append(nil, changed.Holder, changed.Passkey, changed.Doses, changed.Test, changed.Recovery))
	return &changed
}

func of(holder credential.Holder, c *cred) *cred {
	return with(c, func(c *cred) { c.Holder = holder })
}

func proof(format credential.Format, kind credential.Kind, change func(*cred)) *cred {
	return with(&cred{Format: format, Kind: kind, Holder: anna, Issuer: credential.Issuer{Country: "AT"}}, change)
}

func dcc(product string, number, total int, date string) *cred {
	return proof(credential.DCC, credential.KindVaccination, func(c *cred) {
		c.Doses = []dose{{Disease: credential.COVID19, Product: product, Number: number, Total: total, Date: on(date)}}
	})
}

// card lists doses with no total, each written "product date [number]".
func card(doses ...string) *cred {
	return proof(credential.SHC, credential.KindVaccination, func(c *cred) {
		for _, text := range doses {
			var product, date string
			var number int
			_, _ = fmt.Sscan(text, &product, &date, &number)
			c.Doses = append(c.Doses, dose{Product: product, Date: on(date), Number: number})
		}
	})
}

func badge(maker, date string, boosts ...int) *cred {
	return proof(credential.CRED, credential.KindVaccination, func(c *cred) {
		c.Type, c.Holder = "BADGE", credential.Holder{Name: "ANNA SPECIMEN", BirthDate: anna.BirthDate}
		c.Doses = []dose{{Maker: maker, Product: "COVID19", Date: on(date), Boosts: boosts}}
	})
}

func hashed(hash string, c *cred) *cred {
	return with(c, func(c *cred) { c.Holder, c.Passkey = credential.Holder{}, hash })
}

func passkey(name, hash string) *cred {
	return proof(credential.CRED, credential.KindIdentity, func(c *cred) {
		c.Type, c.Holder, c.Unlocks = "PASSKEY", credential.Holder{Name: name, BirthDate: anna.BirthDate}, []string{hash}
	})
}

func status(n int) *cred {
	return proof(credential.CRED, credential.KindStatus, func(c *cred) {
		c.Type, c.Status, c.Holder = "STATUS", n, credential.Holder{Initials: "AS90"}
	})
}

func testProof(method, result, sampled string) *cred {
	return proof(credential.DCC, credential.KindTest, func(c *cred) {
		c.Test = &credential.Test{Disease: credential.COVID19, Type: method, Result: result, Sampled: on(sampled)}
	})
}

func recovered(tested, from, until string) *cred {
	return proof(credential.DCC, credential.KindRecovery, func(c *cred) {
		c.Recovery = &credential.Recovery{Disease: credential.COVID19, FirstPositive: on(tested), From: on(from), Until: on(until)}
	})
}

// expect checks a decision's rule, and what must hold of every decision.
func expect(t *testing.T, d policy.Decision, rule string) {
	t.Helper()
	if d.Rule != rule {
		t.Errorf("rule %s (%s), want %s", d.Rule, d.Message, rule)
		return
	}
	want := credential.Red
	passes := []string{policy.RuleVisa, policy.RuleTravelDocument, policy.RuleVaccinated, policy.RuleBoosted, policy.RuleTested, policy.RuleRecovered, policy.RuleCombined, policy.RuleExempt, policy.RulePassAccepted}
	switch {
	case slices.Contains(passes, rule):
		want = credential.Green
	case strings.HasPrefix(rule, "more."):
		want = credential.Pending
	}
	if d.Result != want || (d.Reason == credential.ReasonOK) != (want == credential.Green) || (len(d.Used) > 0) != (want == credential.Green) {
		t.Errorf("%s came with %s, %s and %d used proofs", rule, d.Result, d.Reason, len(d.Used))
	}
	if want == credential.Pending && (len(d.Next) == 0 || d.Reason != credential.ReasonMoreNeeded) {
		t.Errorf("pending with reason %s and next %v", d.Reason, d.Next)
	}
	said := strings.ToUpper(fmt.Sprint(d.Message, d.Checks, d.Warnings))
	for _, secret := range []string{"SPECIMEN", "ANNA", "1990", "900102", "X1234567", "\x1b"} {
		if strings.Contains(said, secret) {
			t.Errorf("%q is in %q", secret, said)
		}
	}
	if testing.Verbose() {
		t.Log(d.Result, d.Message, d.Next)
	}
}
