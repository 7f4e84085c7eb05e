package issuerapp

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline"
)

// partSize is about the length of one part of a series, as in SafeIsland's own app.
const partSize = 300

func (a *App) recordConsent(c *call) (any, error) {
	var given struct {
		Identified bool `json:"identified"`
		Agreed     bool `json:"agreed"`
	}
	if err := c.decode(&given); err != nil {
		return nil, err
	}
	if !given.Identified || !given.Agreed {
		return nil, refuse(http.StatusUnprocessableEntity, "A credential needs both: the document checked, and the citizen's consent.")
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return map[string]string{"consent": c.who.consents.add(struct{}{})}, nil
}

// draft is a signed credential that has not left the server.
type draft struct {
	form    form
	id, jwt string
	verdict pipeline.Verdict
}

var errNoConsent = &refusal{status: http.StatusConflict, Message: "The citizen's consent is missing, used or over an hour old. Record it again."}

// prepare signs a request's form, and refuses a credential that no wallet would save.
func (a *App) prepare(c *call) (*draft, error) {
	d, now := &draft{id: rand.Text()}, time.Now()
	if err := c.decode(&d.form); err != nil {
		return nil, err
	}
	a.mu.Lock()
	consent := c.who.consents.find(d.form.Consent, consentLasts)
	a.mu.Unlock()
	if consent == nil {
		return nil, errNoConsent
	}
	if err := d.form.validate(&a.config, now); err != nil {
		return nil, err
	}
	content, err := d.form.content(&a.config, d.id, now)
	if err != nil { // it may quote the form, so it is not for the log
		return nil, refuse(http.StatusUnprocessableEntity, "%v", err)
	}
	if d.jwt, _, err = content.Sign(a.signing); err != nil {
		return nil, err
	}
	if d.verdict = a.host.Verify(d.jwt); !d.verdict.Valid {
		a.host.Log.Warn("this server's trust refuses its own issuer; check issuer.did, issuer.key, issuer.key_id and the registry", "reason", d.verdict.Reason)
		return nil, refuse(http.StatusServiceUnavailable, "Nothing was issued, since wallets would refuse it: %s. Ask your administrator.", d.verdict.Message)
	}
	return d, nil
}

// check returns the verdict that the credential would get. The signature is thrown away.
func (a *App) check(c *call) (any, error) {
	d, err := a.prepare(c)
	if err != nil {
		return nil, err
	}
	return map[string]any{"verdict": d.verdict, "expires": d.form.expires}, nil
}

// issued is a credential in each form that the page shows. The codes are PNG pictures.
type issued struct {
	ID     string   `json:"id"`
	Series [][]byte `json:"series"`
	Split  []byte   `json:"split"`
	// The page writes Object to the relay under ObjectID, for as long as it shows Split.
	Object   jsontext.Value `json:"object"`
	ObjectID string         `json:"object_id"`
	// Whole is one code for a file or for paper. It is absent if the credential does not fit.
	Whole []byte `json:"whole,omitempty"`
}

func draw(d *draft, relay string) (*issued, error) {
	halves, err := specimen.Split(d.jwt)
	if err != nil {
		return nil, err
	}
	codes := &issued{ID: d.id, Object: halves.Object, ObjectID: rand.Text()}
	if codes.Split, err = specimen.PNG(halves.Code(relay + "/api/read/" + codes.ObjectID)); err != nil {
		return nil, err
	}
	for _, part := range specimen.Frames(d.jwt, max(len(d.jwt)/partSize, 2)) {
		picture, err := specimen.PNG(part)
		if err != nil {
			return nil, err
		}
		codes.Series = append(codes.Series, picture)
	}
	codes.Whole, _ = specimen.PNG(d.jwt)
	return codes, nil
}

// issue hands a credential out only once it is in the log.
func (a *App) issue(c *call) (any, error) {
	d, err := a.prepare(c)
	if err != nil {
		return nil, err
	}
	codes, err := draw(d, cmp.Or(a.host.URL, c.origin()))
	if err != nil {
		return nil, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	consent := c.who.consents.find(d.form.Consent, consentLasts)
	if consent == nil {
		return nil, errNoConsent
	}
	text := sha256.Sum256([]byte(a.config.Consent))
	err = a.log.add(record{
		Time: time.Now().UTC().Truncate(time.Second), Operator: c.who.Name, ID: d.id, Key: a.config.DID + "#" + a.config.KeyID,
		ConsentAt: consent.made.UTC().Truncate(time.Second), ConsentText: hex.EncodeToString(text[:]),
	})
	if err != nil {
		return nil, err
	}
	c.who.consents.remove(d.form.Consent)
	a.host.Log.Info("issued", "operator", c.who.Name, "id", d.id)
	return codes, nil
}
