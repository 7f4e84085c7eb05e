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
	shortestToken = 16
	// rereadAfter is how soon a renewed certificate or a new token is in force.
	rereadAfter = 5 * time.Second
)

// secrets is the content of the files that a Config names.
type secrets struct {
	token       string
	certificate *tls.Certificate
}

// secretError blames a key of the Config.
type secretError struct {
	key   string
	cause error
}

func (e *secretError) Error() string { return e.key + ": " + e.cause.Error() }
func (e *secretError) Unwrap() error { return e.cause }

// CheckSecrets is for the daemon itself, which unlike Validate's other callers
// must be able to read them.
func (c *Config) CheckSecrets() error {
	_, err := c.secrets()
	return err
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
	unfit := func(r rune) bool { return r <= ' ' || r > '~' }
	if c.hasToken() && (len(s.token) < shortestToken || strings.ContainsFunc(s.token, unfit)) {
		return s, &secretError{key, fmt.Errorf(`the token must be one word of at least %d ASCII characters; make one with "openssl rand -hex 24"`, shortestToken)}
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

// keyring follows the files, and keeps the last good secrets while they are
// being replaced.
type keyring struct {
	config Config

	mu   sync.Mutex
	held secrets
	read time.Time
}

func (k *keyring) current() secrets {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(k.read) >= rereadAfter {
		k.read = time.Now()
		if fresh, err := k.config.secrets(); err == nil {
			k.held = fresh
		}
	}
	return k.held
}
