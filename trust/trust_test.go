package trust_test

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/trust"
	"github.com/sealgate/sealgate/trust/files"
)

func TestNewAgreesWithFilesOnDisk(t *testing.T) {
	csca, now := trusttest.CA("UT", "CSCA"), time.Now()
	dsc := trusttest.Issue(csca, specimen.DCCSigner("DSC"))
	signer := trust.File{Name: "dsc.der", Data: dsc.Certificate.Raw}
	ca := trust.File{Name: "csca.der", Data: csca.Certificate.Raw}
	crl := trust.File{Name: "list.crl", Data: trusttest.Must(csca.CRL(now, now.Add(time.Hour), dsc))}
	for name, c := range map[string]struct {
		files                 []trust.File
		refusal, warning, err string
	}{
		"a signer":              {files: []trust.File{signer}},
		"a zip":                 {files: []trust.File{{Name: "all", Data: trusttest.Zip(map[string][]byte{"a": signer.Data})}}},
		"a CRL after its CSCA":  {files: []trust.File{signer, ca, crl}, refusal: "revoked by a CRL"},
		"a CRL before its CSCA": {files: []trust.File{crl, signer, ca}, refusal: "revoked by a CRL"},
		"a CRL with no CSCA":    {files: []trust.File{signer, crl}, warning: "list.crl: the CRL of"},
		"only comments":         {files: []trust.File{signer, {Name: "a.txt", Data: []byte("# later\n")}}, warning: "a.txt: the file is empty"},
		"an empty file":         {files: []trust.File{signer, {Name: "a.pem"}}, err: "a.pem: the file is empty; copy it again"},
		"an unknown kind":       {files: []trust.File{{Name: "a.txt", Data: []byte("hello")}}, err: "a.txt: not a certificate"},
		"a bad block line":      {files: []trust.File{{Name: "blocks", Data: []byte("signer a\nsinger b\n")}}, err: "blocks:2: "},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			var paths []string
			for _, file := range c.files {
				trusttest.Must(0, os.WriteFile(file.Name, file.Data, 0o600))
				paths = append(paths, file.Name)
			}
			got, warnings, err := trust.New(c.files...)
			onDisk, diskWarnings, diskErr := files.Load(paths...)
			wantText(t, "error", text(err), c.err)
			wantText(t, "warning", strings.Join(warnings, "\n"), c.warning)
			if text(err) != text(diskErr) || !slices.Equal(warnings, diskWarnings) {
				t.Fatalf("from disk: %q, %v", diskWarnings, diskErr)
			}
			if err != nil {
				return
			}
			if got.Version() != onDisk.Version() {
				t.Errorf("version %s, but %s from disk", got.Version(), onDisk.Version())
			}
			s := (*snapshot.Snapshot)(got)
			_, err = s.Authorize(s.HC1Signers(dsc.KeyID())[0], snapshot.Use{Format: "dcc", Kind: "test"}, now)
			wantText(t, "refusal", text(err), c.refusal)
		})
	}
}

func text(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func wantText(t *testing.T, what, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("the %s is %q, want %q", what, got, want)
	}
}
