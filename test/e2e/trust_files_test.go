package e2e

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func savedByWindows(text []byte) []byte {
	return trusttest.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))))
}

func pastedFromMail(text []byte) []byte {
	return append([]byte("Here it is:\n\n"), bytes.ReplaceAll(text, []byte("\n"), []byte(" \n\u00a0  "))...)
}

// Certificates come in whatever form some tool left them, among the stray files of
// desktops and editors. What was deleted or set aside must not count.
func TestATrustFolderAsPeopleKeepIt(t *testing.T) {
	g := newTrustGate(t)
	block := func(label string, der ...[]byte) []byte {
		return pem.EncodeToMemory(&pem.Block{Type: label, Bytes: slices.Concat(der...)})
	}
	plain := (*specimen.Signer).PEM
	zipped := func(name string) func(*specimen.Signer) []byte {
		return func(s *specimen.Signer) []byte {
			return trusttest.Zip(map[string][]byte{name: s.PEM(), "other.pem": g.World.DCCSigner.PEM(), "__MACOSX/._other.pem": {0, 5, 22, 7}})
		}
	}
	codes := map[string]string{}
	for reason, files := range map[string]map[string]func(*specimen.Signer) []byte{
		"ok": {
			"SIGNER.CER":                   func(s *specimen.Signer) []byte { return s.Certificate.Raw },
			"no extension":                 plain,
			"März/signer.Pem":              plain,
			"../elsewhere/file":            plain,
			"../elsewhere/more/linked.pem": plain,
			"signer.pem.txt":               func(s *specimen.Signer) []byte { return savedByWindows(s.PEM()) },
			"mail.txt":                     func(s *specimen.Signer) []byte { return pastedFromMail(s.PEM()) },
			"one line.pem":                 func(s *specimen.Signer) []byte { return bytes.ReplaceAll(s.PEM(), []byte("\n"), []byte(`\n`)) },
			"text.pem": func(s *specimen.Signer) []byte {
				return append([]byte("Certificate:\n    Data:\n        Version: 3 (0x2)\n"), s.PEM()...)
			},
			"trusted.pem": func(s *specimen.Signer) []byte {
				return block("TRUSTED CERTIFICATE", s.Certificate.Raw, []byte{0x30, 0})
			},
			"chain.P7B": func(s *specimen.Signer) []byte { return trusttest.P7B(s.Certificate.Raw, nil) },
			"text.p7b":  func(s *specimen.Signer) []byte { return block("PKCS7", trusttest.P7B(s.Certificate.Raw, nil)) },
			"keys.ZIP":  zipped("./keys/signer.crt"),
		},
		"unknown_signer": {
			"a.pem~": plain, "a.pem.BAK": plain, "#a.pem#": plain, ".a.pem.swp": plain, "a.pem.save": plain, "a.pem.rpmsave": plain,
			"a.pem.crdownload": plain, "$RECYCLE.BIN/S-1-5-21/$R0A1B2C.pem": plain, ".Trash-1000/files/a.pem": plain, "old.zip": zipped("a.pem.old"),
		},
	} {
		for name, form := range files {
			signer := trusttest.Issue(g.World.DCCAuthority, specimen.DCCSigner(name))
			g.save("trust/"+name, form(signer))
			codes[reason+" "+name] = g.dccOf(signer)
		}
	}
	for _, name := range []string{"Thumbs.db", "desktop.ini", ".DS_Store", "._SIGNER.CER", "SIGNER.CER:Zone.Identifier", "System Volume Information/IndexerVolumeGuid"} {
		g.save("trust/"+name, []byte("\xd0\xcf\x11\xe0\x00"))
	}
	for link, target := range map[string]string{"link.pem": "../elsewhere/file", "folder": "../elsewhere/more", "loop": "."} {
		trusttest.Must(0, os.Symlink(target, g.Path("trust/"+link)))
	}
	g.start()
	if status := g.expectOutput(0, "", "status"); strings.Count(status, "warning") != strings.Count(status, "specimen keys are trusted") || strings.Contains(status, "problem") {
		t.Errorf("the status is not clean:\n%s", status)
	}
	for what, code := range codes {
		g.expectVerdict(what, code, strings.Fields(what)[0])
	}
	g.save("trust/1/2/3/4/5/6/7/8/deep.crl", g.crl(g.World.CSCA))
	g.expectOutput(1, "deeper than the limit of 8", "sync")
}

// A copy over a good file broke off, or a power cut left it full of zeros.
func TestAHalfCopiedTrustFileLosesNothing(t *testing.T) {
	g := newTrustGate(t)
	samples := trusttest.Must(g.World.Samples())
	g.save("trust/dcc-signer-1.pem", slices.Concat(g.World.DCCAuthority.PEM(), g.World.DCCSigner.PEM()))
	g.start()
	whole := map[string][]byte{}
	for _, file := range trusttest.Must(os.ReadDir(g.Path("trust"))) {
		whole[file.Name()] = trusttest.Must(os.ReadFile(g.Path("trust/" + file.Name())))
	}
	for how, damage := range map[string]func([]byte) []byte{
		"cut":    func(data []byte) []byte { return data[:len(data)*3/4] },
		"zeroed": func(data []byte) []byte { return make([]byte, len(data)) },
	} {
		for name, data := range whole {
			g.save("trust/"+name, damage(data))
		}
		g.expectOutput(1, "what it held before still counts", "sync")
		for _, sample := range samples {
			g.expectVerdict(how+": "+sample.Title, sample.Text, string(sample.Reason))
		}
	}
}

// The files that a source's settings name are saved as carelessly as any other.
func TestAnchorsAndClientKeysAsPeopleSaveThem(t *testing.T) {
	g := newTrustGate(t)
	anchor, client := trusttest.CA("UN", "anchor"), trusttest.CA("UT", "gate")
	list := trusttest.MasterList(trusttest.ListSigner(anchor), g.later(), g.World.CSCA.Certificate.Raw)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(list) }))
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.StartTLS()
	t.Cleanup(server.Close)
	ca := &specimen.Signer{Certificate: server.Certificate()}
	der := func(text []byte) []byte {
		block, _ := pem.Decode(text)
		return block.Bytes
	}
	key := trusttest.PrivatePEM(client.Key)
	for name, form := range map[string]func([]byte) []byte{"windows": savedByWindows, "mail": pastedFromMail, "der": der} {
		for file, text := range map[string][]byte{"anchor": anchor.PEM(), "ca": ca.PEM(), "cert": client.PEM(), "key": key} {
			g.save(name+"/"+file, form(text))
		}
		g.source(name, strings.ReplaceAll("type: master-list, anchors: @/anchor, ca: @/ca, client_cert: @/cert, client_key: @/key, url: ", "@", name)+server.URL)
	}
	sec1 := pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: trusttest.Must(x509.MarshalECPrivateKey(client.Key.(*ecdsa.PrivateKey)))})
	g.save("both.pem", slices.Concat([]byte("Bag Attributes\n    localKeyID: 01\n"), sec1, client.PEM()))
	g.save("ca.p7b", trusttest.P7B(ca.Certificate.Raw, nil))
	g.save("anchor.jwks", trusttest.JSON(trusttest.Object{"keys": []trusttest.Object{trusttest.JWK(client, "a"), trusttest.JWK(anchor, "b")}}))
	g.source("packed", "type: master-list, anchors: anchor.jwks, ca: ca.p7b, client_cert: both.pem, url: "+server.URL)
	g.WriteConfig()
	g.expectOutput(0, "packed", "sync")
}
