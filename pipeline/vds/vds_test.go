package vds_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/pipeline/vds"
	"github.com/sealgate/sealgate/trust"
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

func TestVerdicts(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	visa := func(change func(*specimen.Seal)) string {
		seal := w.Visa().Seal()
		change(&seal)
		return must(w.SealSigner.VDS(seal))
	}
	genuine := visa(func(*specimen.Seal) {})
	var cases []pipelinetest.Case
	for _, s := range must(w.Seals()) {
		cases = append(cases, pipelinetest.Case{Name: s.Name, Text: s.Text, Reason: s.Reason})
	}
	w.Run(t, append(cases, []pipelinetest.Case{
		{"a line's end", genuine + "\r\n", "policy", ""},
		{"a feature after the signature", genuine + "\x03\x01\x09", "malformed", "after its signature"},
		{"cut short", genuine[:len(genuine)-1], "malformed", "cut short"},
		{"a tag twice", visa(func(s *specimen.Seal) { s.AddText(5, "OTHER") }), "malformed", "occurs twice"},
		{"no zone", visa(func(s *specimen.Seal) { s.Features = s.Features[1:] }), "malformed", "no machine readable zone"},
		{"no passport", visa(func(s *specimen.Seal) { s.Features = s.Features[:3] }), "malformed", "no passport number"},
		{"another state", visa(func(s *specimen.Seal) { s.State = "FRA" }), "signer_not_allowed", "in the name of"},
		{"a missing signer", must(must(w.CSCA.Certify(specimen.SealSigner("ZZ"))).VDS(w.Visa().Seal())), "unknown_signer", "C=UT, CN=ZZ with serial number"},
		{"a VDS-NC signer", must(w.BarcodeSigner.VDS(w.Visa().Seal())), "signer_not_allowed", ""},
		{"a DCC by a seal's signer", must(w.SealSigner.DCC(specimen.DCCVaccination(2, 2, pipelinetest.DaysAgo(60)), w.Now, w.Now.AddDate(1, 0, 0))), "signer_not_allowed", ""},
	}...))
}

func TestCredential(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	for stay, want := range map[[3]byte]credential.Stay{
		{1, 2, 3}: {Days: 1, Months: 2, Years: 3}, {}: {UntilExpiry: true}, {0xff, 0xff, 0xff}: {SetAtBorder: true}, {0xfe, 0xfe, 0xfe}: {Transit: true},
	} {
		visa := w.Visa()
		visa.Stay, visa.Large = stay, want.Transit
		upper, lower := visa.Printed()
		c := must(must(vds.Decode([]byte(must(w.SealSigner.VDS(visa.Seal()))))).Verify(&credential.Verification{Trust: w.Basis.Trust, At: w.Now}))
		if *c.Visa != (credential.Visa{Passport: specimen.DocumentNumber, Entries: 1, Stay: want}) ||
			strings.Join(c.Document.MRZ, "") != upper+lower[:28] || c.Holder.BirthDate != specimen.BirthDate {
			t.Errorf("got %+v, %+v, %+v", c.Visa, c.Document, c.Holder)
		}
	}
}

func TestASealMayEndInAnyByte(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	for ends := "\x00\x03\t\n\r "; ends != ""; {
		seal := must(w.SealSigner.VDS(w.Visa().Seal()))
		last := seal[len(seal)-1:]
		if !strings.Contains(ends, last) {
			continue
		}
		ends = strings.Replace(ends, last, "", 1)
		for file, count := range map[string]int{seal: 1, "]d1" + seal + "\r\n": 1, seal + seal: 2, seal + "\n" + specimen.Passport: 2} {
			codes := textinput.Codes([]byte(file), nil)
			if _, layers, err := pipeline.Inspect(codes[0]); len(codes) != count || !w.Verify(string(codes[0])).Valid || len(layers) != 3 || err != nil {
				t.Errorf("%q gave %q, %v", file, codes, err)
			}
		}
	}
}

func TestAnAddressStaysOutOfTheVerdict(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	profile := specimen.SealSigner("ST")
	profile.DocumentTypes = []string{"ST"}
	signer := must(w.CSCA.Certify(profile))
	w.Trust(t, "stickers.pem", signer.PEM())
	sticker := specimen.Seal{Issued: w.Now, Profile: 0xf908}
	sticker.AddText(3, "12345 HIGH STREET")
	if v := w.Verify(must(signer.VDS(sticker))); !v.Valid || v.Kind != credential.KindOther || bytes.Contains(must(json.Marshal(v)), []byte("STREET")) {
		t.Errorf("got %+v", v)
	}
}

func TestPublishedPictures(t *testing.T) {
	dir := testkit.SharedPath(t, "testdata/seals/vds")
	snapshot, _, err := fileset.LoadNamed(nil, must(filepath.Glob(filepath.Join(dir, "*.der")))...)
	pictures := must(filepath.Glob(filepath.Join(dir, "pictures", "*.*g")))
	if err != nil || len(pictures) == 0 {
		t.Fatal(err, pictures)
	}
	basis := pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: policy.Default(), TimeGiven: true}
	for _, picture := range pictures {
		codes, want := must(imagefile.Codes(must(os.ReadFile(picture)))), must(os.ReadFile(strings.TrimSuffix(picture, filepath.Ext(picture))+".bin"))
		if len(codes) != 1 || !bytes.Equal(codes[0], want) {
			t.Fatalf("%s holds %x", picture, codes)
		}
		// Some specimens expired before they were issued, which is found only after the signature.
		v := pipeline.Verify(codes[0], basis, time.Date(2021, 1, 2, 0, 0, 0, 0, time.UTC))
		if !v.Valid && v.Reason != credential.ReasonExpired {
			t.Errorf("%s: %s", picture, v.Message)
		}
	}
}

func FuzzDecode(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	for _, sample := range must(w.Seals()) {
		f.Add(sample.Text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		w.Check(t, text)
		if size, extent := sealdata.Measure([]byte(text)); extent == sealdata.Whole {
			if _, err := sealdata.Parse([]byte(text[:size])); err != nil {
				t.Errorf("a whole seal cannot be split: %v", err)
			}
		}
	})
}
