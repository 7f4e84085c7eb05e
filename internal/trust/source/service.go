package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// Service is a national verifier service, which hands out DCC signers one at a
// time. Nothing that it sends is signed.
type Service struct {
	Location `yaml:",inline"`
}

// Validate is called by package yamlconf.
func (s *Service) Validate() error { return s.validate(true, false) }

func (s *Service) traits() Traits {
	return s.withLocation(Traits{For: model.FormatsOf("dcc"), Every: time.Hour})
}

// serviceState is the progress of a sync. Its exported fields are stored as the cursor.
type serviceState struct {
	Token int64 `cbor:"1,keyasint"`
	// Unusable has, for each listed kid that gave no key, the reason.
	Unusable map[string]unusable `cbor:"2,keyasint"`

	keys map[string][]model.Key // by kid
}

type unusable struct {
	Reason string `cbor:"1,keyasint"`
	After  int64  `cbor:"2,keyasint"` // the token with which it was asked for
}

func newServiceState() *serviceState {
	return &serviceState{Token: -1, Unusable: map[string]unusable{}, keys: map[string][]model.Key{}}
}

func (st *serviceState) add(kid, encoded string) error {
	der, err := parse.Base64(encoded)
	if err != nil || len(der) == 0 {
		return errors.New("its certificate is not Base64")
	}
	c, err := pki.ParseCertificate(der)
	if err != nil {
		return err
	}
	key := model.CertificateKey(c, parse.ListedRole(c))
	key.ID = cmp.Or(kid, key.ID)
	if !slices.ContainsFunc(st.keys[key.ID], func(k model.Key) bool { return string(k.DER) == string(der) }) {
		st.keys[key.ID] = append(st.keys[key.ID], key)
	}
	delete(st.Unusable, key.ID)
	return nil
}

func (s *Service) sync(ctx context.Context, run *syncRun) error {
	if s.Path != "" {
		return s.syncDocument(ctx, run, false, readSavedService)
	}
	web, err := s.client(run, false)
	if err != nil {
		return err
	}
	defer web.close()
	st, err := resume(run)
	if err != nil {
		return err
	}
	// The list comes first, so that the updates hold all that it names.
	valid, err := s.valid(ctx, web)
	if err != nil {
		return err
	}
	resumed, held := st.Token >= 0, map[string][]model.Key{}
	for _, e := range run.keysInUse() {
		held[e.ID] = append(held[e.ID], e.Key)
	}
	lacks := func(kid string) bool { return st.keys[kid] == nil && st.Unusable[kid].Reason == "" }
	if err = s.retry(ctx, web, st); err == nil {
		err = s.update(ctx, web, run, st, len(valid))
	}
	if err == nil && resumed && slices.ContainsFunc(valid, lacks) { // the service may have been set up afresh
		held, st = st.keys, newServiceState()
		err = s.update(ctx, web, run, st, len(valid))
	}
	// Keep the stored keys if the updates end early. Failing the whole sync instead would keep the signers
	// that the list has dropped.
	for kid, keys := range held {
		if st.keys[kid] == nil {
			st.keys[kid] = keys
		}
	}
	if err == nil && slices.ContainsFunc(valid, lacks) { // unless it was withdrawn meanwhile
		var still []string
		still, err = s.valid(ctx, web)
		valid = slices.DeleteFunc(valid, func(kid string) bool {
			_, listed := slices.BinarySearch(still, kid)
			return lacks(kid) && !listed
		})
	}
	if err != nil {
		return err
	}
	if unsent := len(slices.DeleteFunc(slices.Clone(valid), func(kid string) bool { return !lacks(kid) })); unsent > 0 {
		run.fault(fmt.Errorf("%s: the updates end without %d of the %d signers that the service lists; tell its operator",
			redactURL(s.route(routeUpdate)), unsent, len(valid)))
	}
	return st.finish(run, valid)
}

func resume(run *syncRun) (*serviceState, error) {
	st := newServiceState()
	resumable := !run.Unreadable && !run.SettingsChanged && model.Unmarshal(run.result.Cursor, st) == nil && st.Unusable != nil
	if !resumable {
		return newServiceState(), nil
	}
	for i := range run.Previous {
		part, err := run.Previous[i].Read(run.Read)
		if err != nil {
			return nil, err
		}
		for _, key := range part.Keys {
			st.keys[key.ID] = append(st.keys[key.ID], key)
		}
	}
	return st, nil
}

func (s *Service) route(path string) string { return strings.TrimSuffix(s.URL, "/") + path }

// valid returns the kids that are in force, sorted.
func (s *Service) valid(ctx context.Context, web *client) ([]string, error) {
	address := s.route("/signercertificateStatus")
	var kids []string
	if err := web.getJSON(ctx, address, &kids); err != nil {
		return nil, err
	}
	if len(kids) == 0 {
		return nil, fmt.Errorf("%s: the list of signers is empty", redactURL(address))
	}
	for i, kid := range kids {
		kids[i] = cleanKID(kid)
	}
	return slices.Compact(slices.Sorted(slices.Values(kids))), nil
}

func cleanKID(kid string) string {
	if raw, err := parse.Base64(kid); err == nil {
		return model.KID(raw)
	}
	return kid
}

const routeUpdate = "/signercertificateUpdate"

// next asks for the signer that follows a token, or for the first.
func (s *Service) next(ctx context.Context, list *pager, token int64) (*reply, error) {
	header := http.Header{}
	if token >= 0 {
		header.Set("X-RESUME-TOKEN", strconv.FormatInt(token, 10))
	}
	return list.get(ctx, s.route(routeUpdate), header)
}

// retry asks again for the unusable signers. The token has passed them, so one
// that was only damaged on its way would otherwise be missing for good.
func (s *Service) retry(ctx context.Context, web *client, st *serviceState) error {
	list := &pager{web: web, limit: len(st.Unusable)}
	for _, kid := range slices.Sorted(maps.Keys(st.Unusable)) {
		resp, err := s.next(ctx, list, st.Unusable[kid].After)
		if err != nil {
			return err
		}
		if cleanKID(resp.header.Get("X-KID")) == kid {
			_ = st.add(kid, string(resp.body)) // or it stays unusable
		}
	}
	return nil
}

func (s *Service) update(ctx context.Context, web *client, run *syncRun, st *serviceState, expected int) error {
	address := s.route(routeUpdate)
	for list := (&pager{web: web, limit: expected + maxPages}); ; {
		resp, err := s.next(ctx, list, st.Token)
		if err != nil {
			return err
		}
		token, err := strconv.ParseInt(resp.header.Get("X-RESUME-TOKEN"), 10, 64)
		follows, kid := err == nil && token > st.Token, cleanKID(resp.header.Get("X-KID"))
		switch {
		case resp.status == http.StatusNoContent && !follows:
			return nil
		case !follows:
			return fmt.Errorf("%s: the answer has no resume token that follows the last; %s", redactURL(address), parse.Describe(resp.body))
		case resp.status == http.StatusNoContent: // where a withdrawn signer was
		default:
			if err := st.add(kid, string(resp.body)); err != nil {
				st.Unusable[kid] = unusable{err.Error(), st.Token}
			}
		}
		st.Token, list.size = token, list.size+len(kid)
		run.reportCount("%d of %d signers", min(len(st.keys), expected), expected)
	}
}

// finish stores the listed signers in sixteen parts, so that a change rewrites little. A signer that was
// added after the list was fetched makes the next sync start afresh, and so is not lost.
func (st *serviceState) finish(run *syncRun, valid []string) error {
	parts := map[string]*parse.Document{}
	skipped, still := new(parse.Document), map[string]unusable{}
	for _, kid := range valid {
		if st.keys[kid] == nil {
			// One that was never sent is not recorded, so that it is asked for again.
			if entry, ok := st.Unusable[kid]; ok {
				still[kid] = entry
			}
			skipped.Note("signer %s: %s", sanitize.Short(kid), cmp.Or(st.Unusable[kid].Reason, "it is listed, but was not sent"))
		}
		for _, key := range st.keys[kid] {
			name := fmt.Sprintf("signers/%x", key.Fingerprint[0]>>4)
			if parts[name] == nil {
				parts[name] = new(parse.Document)
			}
			parts[name].Add(key)
		}
	}
	if len(parts) == 0 {
		return errors.New("the service sent no usable signer")
	}
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		run.addPart(name, name, parts[name])
	}
	st.Unusable = still
	run.result.Notes, run.result.Cursor = skipped.Memo.Notes, model.Marshal(st)
	return nil
}

// readSavedService reads a saved answer to POST /signercertificateUpdate.
func readSavedService(_ *client, data []byte) (*parse.Document, error) {
	var countries map[string][]struct {
		KID     string `json:"kid"`
		RawData string `json:"rawData"`
	}
	if err := parse.JSON(data, &countries); err != nil {
		return nil, err
	}
	st, d := newServiceState(), new(parse.Document)
	for _, code := range slices.Sorted(maps.Keys(countries)) {
		for _, entry := range countries[code] {
			if err := st.add(cleanKID(entry.KID), entry.RawData); err != nil {
				d.Note("signer %s: %v", sanitize.Short(entry.KID), err)
			}
		}
	}
	for _, kid := range slices.Sorted(maps.Keys(st.keys)) {
		d.Part.Keys = append(d.Part.Keys, st.keys[kid]...)
	}
	if d.Empty() {
		return nil, errors.New("it holds no usable signer")
	}
	return d, nil
}
