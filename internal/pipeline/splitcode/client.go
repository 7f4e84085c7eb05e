package splitcode

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// DefaultTimeout is how long a traveller waits for a relay.
const DefaultTimeout = 3 * time.Second

// Lifetime is how long a relay keeps an object.
const Lifetime = 2 * time.Minute

// errNotFound means that an object was already read, has expired or never existed.
var errNotFound = errors.New("has no such object")

// ParseBase reads a relay's base URL, which is the address before /api.
func ParseBase(text string) (*url.URL, error) {
	base, err := url.Parse(strings.TrimRight(strings.TrimSpace(text), "/"))
	switch isWeb := err == nil && (base.Scheme == "https" || base.Scheme == "http"); {
	case !isWeb || base.Hostname() == "":
		return nil, fmt.Errorf("%q is not a web address; write it like https://relay.example.org", sanitize.Short(text))
	case base.User != nil || strings.ContainsAny(text, "?#*"):
		return nil, fmt.Errorf("the address of %s has a user, a query or a wildcard; give only the scheme, the host and any path", sanitize.Short(base.Host))
	case strings.Contains(base.Path+"/", readPath) || strings.Contains(base.Path+"/", "/api/write/") || strings.HasSuffix(base.Path, "/api"):
		return nil, fmt.Errorf(`%q is more than the relay's base; leave out "/api" and what follows`, sanitize.Short(text))
	}
	return base, nil
}

// IsID reports whether text can be an object's id. None needs escaping in a URL.
func IsID(text string) bool {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	return text != "" && len(text) <= 128 && strings.Trim(text, alphabet) == ""
}

// Read fetches an object, which the relay then deletes, and returns the whole answer.
func (c *Client) Read(ctx context.Context, base *url.URL, id string) ([]byte, error) {
	return c.do(ctx, "GET", base.String()+readPath+id, nil)
}

// Write stores an object at a relay, and returns the address to read it from.
func (c *Client) Write(ctx context.Context, base *url.URL, object []byte) (string, error) {
	answer, err := c.do(ctx, "POST", base.String()+"/api/write", object)
	if errors.Is(err, errNotFound) {
		return "", errors.New("has no /api/write")
	}
	if err != nil {
		return "", err
	}
	var written struct {
		ID strictjson.Text `json:"id"`
	}
	if json.Unmarshal(answer, &written) != nil || !IsID(string(written.ID)) {
		return "", errors.New("answered without an id")
	}
	return base.String() + readPath + string(written.ID), nil
}

// checkStatus returns the error for any status of an answer but success.
func checkStatus(status int, text string) error {
	switch {
	case status == 404 || status == 410:
		return errNotFound
	case status/100 == 3:
		return errors.New("answered with a redirect, which is not followed")
	case status/100 != 2:
		return fmt.Errorf("answered with status %d (%s)", status, text)
	}
	return nil
}

var errTooLong = fmt.Errorf("answered with more than the limit of %d KiB", limits.Scan>>10)

var errConnection = errors.New("did not answer: the connection failed")

func (c *Client) errTimeout() error { return fmt.Errorf("did not answer within %v", c.timeout) }
