package e2e

import (
	"bufio"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func passportZone(name, birth string) string {
	checked := func(field string) string {
		sum := 0
		for i, c := range field {
			sum += max(strings.IndexRune("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", c), 0) * []int{7, 3, 1}[i%3]
		}
		return fmt.Sprint(field, sum%10)
	}
	number, rest := checked("P7654321<"), checked("600101")+checked(strings.Repeat("<", 14))
	whole := checked(number + checked(birth) + rest)
	return ("P<UTO" + name + strings.Repeat("<", 39))[:44] + number + "UTO" + checked(birth) + "F" + rest + whole[len(whole)-1:]
}

func boardingPassOf(name string) string {
	return fmt.Sprintf("M1%-20.20sEABC123 FRAJFKLH 0400 032Y012A0025 100", name)
}

// holderMatches shows a proof and then a document, with nobody before them.
func holderMatches(t *testing.T, g *gatetest.Gate, proof, document string) bool {
	t.Helper()
	// A gate that runs on would still hold the codes of the last mismatch.
	client := g.Start()
	defer g.Stop()
	if v := judgeByGate(g, client, proof); v.Result != "pending" {
		t.Fatalf("the proof alone: %s", v.Line)
	}
	v := judgeByGate(g, client, document)
	if v.Result != "green" && v.Reason != "holder_mismatch" {
		t.Fatalf("the document: %s", v.Line)
	}
	return v.Result == "green"
}

// A birth date of which only the year is known must still be shown.
func TestAPartialBirthDateIsPassedOn(t *testing.T) {
	g := gatetest.New(t)
	web := g.AddWeb("holder: full")
	client := g.Start()
	expect := func(what, code, want string) {
		t.Helper()
		v := judgeByGate(g, client, code)
		if shown := strings.Contains(v.Line, `"birth_date":"`+want+`"`); v.Result != "green" || shown != (want != "") || !shown && strings.Contains(v.Line, "birth_date") {
			t.Errorf("%s: want %q in %s", what, want, v.Line)
		}
	}
	for written, want := range map[string]string{
		"1980": "1980", "1980-XX-XX": "1980", "1980-xx-xx": "1980", "1980-00-00": "1980", "1980-XX-17": "1980", "19800000": "1980", "1980XXXX": "1980",
		"XX.XX.1980": "1980", "00-00-1980": "1980", "1980-05": "1980-05", "1980-05-XX": "1980-05", "19800500": "1980-05", "1980/05": "1980-05",
		"05-1980": "1980-05", "19800517": "1980-05-17", "": "", "XXXX-XX-XX": "", "0000-00-00": "", "00000000": "",
	} {
		for format, code := range (vaccinee{World: g.World, born: written}).everyFormat() {
			expect(format+" "+written, code, want)
		}
	}
	number := vaccinee{World: g.World, born: 1980}
	for i, code := range []string{number.dcc(), number.icvp("2"), number.seal(), number.jwt(), number.card()} {
		expect(fmt.Sprint("a number in format ", i), code, "1980")
	}
	expect("CRED, year and month", vaccinee{World: g.World, born: "198005"}.cred(), "1980-05")
	expect("CRED, a year that is also a time", vaccinee{World: g.World, born: "198000"}.cred(), "1980")
	expect("SafeIsland, day first", vaccinee{World: g.World, born: "XX-05-1980"}.jwt(), "1980-05")
	expect("day or month first", vaccinee{World: g.World, born: "03/05/1980"}.dcc(), "1980")

	year := vaccinee{World: g.World, born: "1980"}
	seal := convertedCodes(t, g, "vds-nc", year.dcc())
	expect("converted", seal, "1980")
	expect("converted back", convertedCodes(t, g, "dcc", seal), "1980")
	g.Fetch("GET", web, "")
	events, err := (&http.Client{Timeout: gatetest.Timeout}).Get(web + "/events")
	if err != nil {
		t.Fatal(err)
	}
	defer events.Body.Close()
	expect("on the screen", vaccinee{World: g.World, born: "1977-XX-XX"}.seal(), "1977")
	for lines := bufio.NewScanner(events.Body); !strings.Contains(lines.Text(), `"1977"`); {
		if !lines.Scan() {
			t.Fatalf("the screen never showed the year: %v", lines.Err())
		}
	}
	if output, _ := g.Run("verify", savedCode(t, g, "seal.txt", seal)); !strings.Contains(output, "born 1980\n") {
		t.Errorf("verify printed:\n%s", output)
	}
	if output, _ := gatetest.Command(t, "inspect", g.Path("seal.txt")).Output(); !strings.Contains(string(output), `"1980-XX-XX"`) {
		t.Errorf("inspect printed:\n%s", output)
	}
}

// What is known of a birth date must agree with the passport, and no more.
func TestAPartialBirthDateIsCompared(t *testing.T) {
	g := gatetest.New(t)
	g.Extra = "policy: {match_holder: {with: [passport, boarding-pass]}}"
	for _, c := range []struct {
		proof, passport string
		match           bool
	}{
		{"1980", "800517", true}, {"1980", "80<<<<", true}, {"1980-05-17", "800000", true}, {"1980-05-17", "8005<<", true},
		{"1980", "810517", false}, {"1980XXXX", "810517", false}, {"198005XX", "800617", false}, {"05-1980", "8006<<", false},
	} {
		for format, code := range (vaccinee{World: g.World, born: c.proof}).everyFormat() {
			if holderMatches(t, g, code, passportZone("SPECIMEN<<ANNA", c.passport)) != c.match {
				t.Errorf("%s: %+v", format, c)
			}
		}
	}
}

// Issuers write the same name with single or with double fillers.
func TestRunsOfFillersInANameAreAlike(t *testing.T) {
	g := gatetest.New(t)
	g.Extra = "policy: {match_holder: {with: [passport, boarding-pass]}}"
	documents := map[string]bool{
		boardingPassOf("VANDERBERG/JAN MR"): true, passportZone("VAN<DER<BERG<<JAN<PIETER", "900102"): true,
		passportZone("VAN<<DER<<BERG<<JAN<PIETER", "900102"): true, passportZone("VAN<DER<BERG<JAN<PIETER", "900102"): true,
		boardingPassOf("VANDERBERG/JOS MR"): false, passportZone("VAN<<DER<<BERG<<JOS", "900102"): false,
	}
	for _, name := range []string{"VAN<DER<BERG<JAN", "VAN<DER<BERG<<JAN", "VAN<<DER<BERG<<<JAN", "VAN  DER BERG JAN"} {
		for format, code := range (vaccinee{World: g.World, name: name}).everyFormat() {
			for document, match := range documents {
				if holderMatches(t, g, code, document) != match {
					t.Errorf("%s of %s, and %s: want %v", format, name, document, match)
				}
			}
		}
	}
	if !holderMatches(t, g, vaccinee{World: g.World, name: "ANNA<<SPECIMEN"}.seal(), boardingPassOf("SPECIMEN/ANNA")) {
		t.Error("two fillers after a given name hide its holder")
	}

	if !holderMatches(t, g, vaccinee{World: g.World, name: "VAN<<DER<<BERG<<JAN<<PIETER"}.seal(), boardingPassOf("VANDERBERG/JAN")) {
		t.Error("two fillers between all words hide their holder")
	}
	if holderMatches(t, g, vaccinee{World: g.World, name: "ALI<HASSAN<<AHMED"}.seal(), boardingPassOf("ALI/HASSAN")) {
		t.Error("a father passed on his son's seal")
	}

	first := vaccinee{World: g.World, name: "VAN<<DER<BERG<JAN", doses: []listedDose{{"Comirnaty", 1, 2, 81}}}
	second := vaccinee{World: g.World, name: "VAN<DER<BERG<<JAN"}
	if seal := convertedCodes(t, g, "vds-nc", first.dcc()+"\n"+second.dcc()); !strings.Contains(seal, `"n":"JAN VAN DER BERG"`) {
		t.Errorf("one person's DCCs became %s", seal)
	}
}

// A boarding pass that is cut after ARNOL is Arnold's as much as Arnolda's.
func TestANameThatIsCutShortCanBeRefused(t *testing.T) {
	for _, refuse := range []bool{false, true} {
		g := gatetest.New(t)
		g.Extra = fmt.Sprintf("policy: {match_holder: {with: [passport, boarding-pass], refuse_cut_names: %v}}", refuse)
		for _, c := range []struct {
			proof, document string
			match           bool
		}{
			{"SCHWARZENEGGER ARNOLD", boardingPassOf("SCHWARZENEGGER/ARNOLDA"), !refuse},
			{"SCHWARZENEGER ARNOLD", boardingPassOf("SCHWARZENEGER/ARNOLDA"), !refuse},
			{"SCHWARZENEGGER ARNOLD", passportZone("SCHWARZENEGGER<<ARNOLD", "900102"), true},
			{"SCHWARZENEGGER ARNOLD", passportZone("SCHWARZENEGGER<<ARNOLDA", "900102"), false},
			{"EGGER ARNOLD", boardingPassOf("EGGER/ARNOLD"), true},
			{"SCHWARZEGG ARNOLD", boardingPassOf("SCHWARZEGG/ARNOLD MR"), true},
		} {
			if holderMatches(t, g, vaccinee{World: g.World, name: c.proof}.dcc(), c.document) != c.match {
				t.Errorf("refuse_cut_names %v: %+v", refuse, c)
			}
		}
	}
}
