package httpserver

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	minTokenLength = 16
	// rereadInterval is how soon a renewed certificate or a new token takes effect.
	rereadInterval = 5 * time.Second
)

type secrets struct {
	token       string
	certificate *tls.Certificate
}

// secretError is an error in one key of the Config.
type secretError struct {
	key   string
	cause error
}

func (e *secretError) Error() string { return e.key + ": " + e.cause.Error() }
func (e *secretError) Unwrap() error { return e.cause }

// CheckSecrets reads the token and TLS files. Unlike Validate, it fails if permission is denied.
func (c *Config) CheckSecrets() error {
	_, err := c.secrets()
	return err
}

// ReadToken returns the token in a file.
func ReadToken(path string) (string, error) {
	s, err := (&Config{TokenFile: path}).secrets()
	return s.token, errors.Unwrap(err)
}

func (c *Config) secrets() (s secrets, err error) {
	key, token := "token", []byte(c.Token)
	if c.TokenFile != "" {
		key = "token_file"
		if token, err = readSecret(key, c.TokenFile); err != nil {
			return s, err
		}
	}
	s.token = strings.TrimSpace(string(token))
	invalid := func(r rune) bool { return r <= ' ' || r > '~' }
	if c.hasToken() && (len(s.token) < minTokenLength || strings.ContainsFunc(s.token, invalid)) {
		return s, &secretError{key, fmt.Errorf(`the token must be one word of at least %d ASCII characters; make one with "openssl rand -hex 24"`, minTokenLength)}
	}
	if c.TLS.Cert == "" {
		return s, nil
	}
	chain, chainErr := readSecret("tls.cert", c.TLS.Cert)
	private, privateErr := readSecret("tls.key", c.TLS.Key)
	if err := errors.Join(chainErr, privateErr); err != nil {
		return s, err
	}
	pair, err := tls.X509KeyPair(chain, private)
	if err != nil {
		return s, &secretError{"tls", fmt.Errorf("%s; name a PEM certificate and its own unencrypted key", strings.TrimPrefix(err.Error(), "tls: "))}
	}
	s.certificate = &pair
	return s, nil
}

func readSecret(key, path string) ([]byte, error) {
	data, err := textfile.ReadSmall(path)
	if err != nil {
		return nil, &secretError{key, fmt.Errorf("%w; name a file that the daemon's user can read", err)}
	}
	return data, nil
}

// secretCache rereads the files periodically, and keeps the last good secrets while they are
// being replaced.
type secretCache struct {
	config Config

	mu     sync.Mutex
	loaded secrets
	read   time.Time
}

func (c *secretCache) current() secrets {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.read) >= rereadInterval {
		c.read = time.Now()
		if fresh, err := c.config.secrets(); err == nil {
			c.loaded = fresh
		}
	}
	return c.loaded
}
