package parse_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func signerLists() (certificates, signed, keys string) {
	c := trusttest.Must(specimen.NewCSCA(specimen.Profile{Name: "Signer"})).Certificate
	encode := base64.StdEncoding.EncodeToString
	certificates = fmt.Sprintf(`{"certificates": [{"certificateType": "DSC", "country": "UT", "kid": "S2V5MQ==", "rawData": %q}]}`, encode(c.Raw))
	return certificates, encode(make([]byte, 64)) + "\r\n" + certificates, fmt.Sprintf(`[{"kid": "S2V5MQ==", "publicKey": %q}]`, encode(c.RawSubjectPublicKeyInfo))
}

func TestSignerLists(t *testing.T) {
	certificates, signed, keys := signerLists()
	for text, role := range map[string]model.Role{
		certificates: model.HC1, strings.Replace(certificates, "DSC", " dsc ", 1): model.HC1, "\ufeff\n" + signed: model.HC1, keys: model.HC1,
		strings.Replace(certificates, "DSC", "CSCA", 1): model.CA, strings.Replace(certificates, "DSC", "UPLOAD", 1): 0,
		strings.Replace(keys, "[", `[{"kid": "AA==", "publicKey": "AAAA"},`, 1): model.HC1,
	} {
		d, err := parse.File("list", []byte(text))
		if err != nil || len(d.Part.Keys) != 1 || d.Part.Keys[0].ID != "S2V5MQ==" || d.Part.Keys[0].Role != role {
			t.Errorf("%s: %v %+v", text, err, d.Part.Keys)
		}
	}
	for text, says := range map[string]string{
		signed[:len(signed)-9]: "line 2: the JSON is damaged", strings.Replace(keys, "S2V5MQ==", "", 1): "needs a kid",
	} {
		if _, err := parse.File("list", []byte(text)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
	if _, err := parse.File("list", []byte(`{"certificates": []}`)); !errors.Is(err, parse.ErrNoKeys) {
		t.Errorf("an emptied list must withdraw its keys: %v", err)
	}
}

func FuzzExplain(f *testing.F) {
	certificates, signed, keys := signerLists()
	for _, text := range []string{certificates, signed, keys} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := parse.Explain("list", data); err == nil && e.Kind == "" {
			t.Error("it has no kind")
		}
	})
}
