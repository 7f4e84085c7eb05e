package main

import (
	"os"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestFileNamesNeedNotBeUTF8(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	code, trust := g.Path("caf\xe9.txt"), g.Path("cl\xe9s")
	if err := os.WriteFile(code, []byte(g.Genuine()), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(g.Path("trust"), trust); err != nil {
		t.Fatal(err)
	}
	if output, err := gatetest.Command(t, "verify", "--trust", trust, code).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, output)
	}
}
