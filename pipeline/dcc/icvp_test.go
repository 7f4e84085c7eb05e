package dcc_test

import (
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestYellowCardsUnderTheExamplePolicy(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	w.Basis.Policy = must(policy.New(must(policy.LoadConfig("../../configs/policies/yellow-fever.yaml"))))
	card := func(days int, change func(card, vaccination object)) string {
		content := specimen.ICVPYellowFever(daysAgo(days))
		change(content, pipelinetest.Dig(content, "v"))
		return must(w.DCCSigner.ICVP(content, daysAgo(1)))
	}
	w.Run(t, []pipelinetest.Case{
		{"layout of 2025", card(4000, func(_, _ object) {}), "ok", "yellow fever"},
		{"layout of 2024", card(30, func(_, v object) { v["dn"], v["tg"], v["vp"], v["mp"] = "Primary", "1D47", "XM0N24", "1" }), "ok", "yellow fever"},
		{"logical model", card(30, func(c, v object) { c["v"], c["vx"] = "1.0.0", v }), "ok", "yellow fever"},
		{"current layout", must(w.DCCSigner.ICVP(specimen.CurrentICVP("a3K3X000006MihwUAC", daysAgo(30)), daysAgo(1))), "ok", "yellow fever"},
		{"free text", card(30, func(_, v object) { v["tg"], v["vp"] = "1D47", "Stamaril" }), "policy", `"Stamaril" is not in`},
		{"unlisted id", card(30, func(_, v object) { v["vp"] = "a3K3X000006ZzzzUAC" }), "policy", "policy.who_products"},
		{"a known vaccine under another name", card(30, func(_, v object) { v["vp"], v["mp"] = "a3K3X000006MihxUAC", "Stamaril" }), "policy", ""},
		{"other content", must(w.DCCSigner.HC1(map[int]any{1: "UT", -260: map[int]any{5: "vhlink:/x"}})), "unsupported", ""},
		{"no health claim", must(w.DCCSigner.HC1(map[int]any{1: "UT"})), "unsupported", ""},
		{"before its first day", card(3, func(_, _ object) {}), "not_yet_valid", ""},
		{"on its last day", card(30, func(_, v object) { v["vle"] = "2022-03-15" }), "ok", ""},
		{"after its last day", card(30, func(_, v object) { v["vle"] = "2022-03-14" }), "expired", ""},
		{"another disease", card(30, func(_, v object) { v["vp"] = "PolioVaccineOralOPVTrivaProductfa4849f7532d522134f4102063af1617" }), "policy", ""},
		{"no vaccination", card(30, func(c, _ object) { c["v"] = "1.0.0" }), "malformed", "no vaccination"},
	})
}

func TestICVP(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	card := func(group, until string) string {
		content := object{"n": "SPECIMEN ANNA", "dob": "1990-01-02", "v": "1.0"}
		content[group] = object{"vp": "YellowFeverProductd2c75a15ed309658b3968519ddb31690", "dt": "2021-01-01", "vls": "2021-01-11", "vle": until}
		return must(w.DCCSigner.HC1(map[int]any{1: "XCL", 6: daysAgo(9).Unix(), -260: map[int]any{-6: content}}))
	}
	w.Run(t, []pipelinetest.Case{
		{"valid, but not for COVID-19", card("v", ""), "policy", ""},
		{"layout of the model", card("vx", "2022-03-15"), "policy", ""},
		{"past its last day", card("v", "2022-03-14"), "expired", ""},
	})
	if v := w.Verify(card("v", "")); v.Format != "icvp" || !v.Valid || v.Issuer.Country != "UT" {
		t.Errorf("got %+v", v)
	}
}
