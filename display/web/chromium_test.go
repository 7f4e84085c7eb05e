package web_test

import (
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/browser"
)

var chromium browser.Chromium

func TestMain(m *testing.M) {
	m.Run()
	chromium.Stop()
}

// tab adds the steps that these pages need.
type tab struct {
	*browser.Tab
	t *testing.T
}

func newTab(t *testing.T) *tab {
	t.Helper()
	return &tab{chromium.NewTab(t), t}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
