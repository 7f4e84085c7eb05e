package soak

import (
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

func dcc(name string, signer *specimen.Signer, reason credential.Reason) specimen.Sample {
	now, content := time.Now(), specimen.DCCVaccination(2, 2, time.Now().AddDate(0, -2, 0))
	content["v"].([]specimen.Object)[0]["co"] = signer.Certificate.Subject.Country[0]
	text := must(signer.DCC(content, now.Add(-time.Hour), now.AddDate(1, 0, 0)))
	return specimen.Sample{Name: name, Format: credential.DCC, Text: text, Reason: reason}
}

// signCodes signs a round's codes afresh. Three of them are right only if the last
// round's sync and reload took effect, and this round's leave those alone.
func (s *soak) signCodes() {
	for _, l := range []*line{&s.lane, &s.side} {
		l.codes = append(must(s.gate.World.Samples()),
			dcc("dcc-newly-listed", s.listed[len(s.listed)-1], credential.ReasonOK),
			dcc("dcc-withdrawn", s.withdrawn, credential.ReasonUnknownSigner),
			dcc("dcc-of-a-reloaded-source", s.guest, credential.ReasonOK))
	}
}

// pickCode returns a code whose verdict differs from that of the one before it, so
// that a lost or doubled verdict cannot pass for its neighbour.
func (s *soak) pickCode(l *line) specimen.Sample {
	for {
		code := l.codes[s.random.IntN(len(l.codes))]
		switch s.random.IntN(30) {
		case 0:
			code = specimen.Sample{Name: "shop", Text: fmt.Sprintf("%013d", s.random.Int64N(1e13)), Reason: credential.ReasonUnsupported}
		case 1:
			code = specimen.Sample{Name: "text", Text: fmt.Sprintf("\x02seat %x\x03", s.random.Uint64()), Reason: credential.ReasonUnsupported}
		case 2:
			whole := l.codes[0].Text
			code = specimen.Sample{Name: "cut-off", Format: l.codes[0].Format, Text: whole[:100+s.random.IntN(len(whole)/2)], Reason: credential.ReasonMalformed}
		}
		if code.Format != l.last.Format || code.Reason != l.last.Reason {
			return code
		}
	}
}
