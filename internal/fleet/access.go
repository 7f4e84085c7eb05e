package fleet

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Access is what a client needs to connect to a fleet's NATS servers.
type Access struct {
	URLs []string `json:"urls"`
	// CA is the PEM of the only authorities that a server's certificate may be from.
	CA string `json:"ca"`
	// ServerName, if set, is the name in that certificate at any address.
	ServerName string `json:"server_name,omitzero"`
	// Login is the text of a NATS credentials file, or of an nkey seed.
	Login string `json:"login"`
}

// CleanURL returns a server's address, written in any usual way, as tls://host:port.
func CleanURL(text string) (string, error) {
	written := strings.TrimSpace(text)
	if !strings.Contains(written, "://") {
		written = "tls://" + written
	}
	u, err := url.Parse(written)
	if err == nil && u.User != nil {
		return "", errors.New("the address holds a user name; remove it, since a credential takes its place")
	}
	if err == nil && isServerURL(u) {
		if port, err := strconv.ParseUint(cmp.Or(u.Port(), "4222"), 10, 16); err == nil && port > 0 {
			return "tls://" + net.JoinHostPort(strings.ToLower(u.Hostname()), strconv.FormatUint(port, 10)), nil
		}
	}
	return "", fmt.Errorf("%q is not the address of a NATS server; write it like hub.example.org:4222", sanitize.Short(text))
}

func isServerURL(u *url.URL) bool {
	knownScheme := u.Scheme == "tls" || u.Scheme == "nats"
	name := u.Hostname()
	isHost := net.ParseIP(name) != nil || name != "" && utf8.ValidString(name) && !strings.ContainsAny(name, ":[]")
	return knownScheme && isHost && !strings.ContainsAny(u.Host, `,"%`) && strings.Trim(u.Path, "/") == ""
}

func (a *Access) login() (nats.Option, error) {
	key, err := nkeys.ParseDecoratedUserNKey([]byte(a.Login))
	if err != nil {
		return nil, errors.New("it holds no seed of a NATS user; name a .creds or .nk file")
	}
	if token, _ := nkeys.ParseDecoratedJWT([]byte(a.Login)); strings.HasPrefix(token, "eyJ") {
		return nats.UserJWT(func() (string, error) { return token, nil }, key.Sign), nil
	}
	public, err := key.PublicKey()
	return nats.Nkey(public, key.Sign), err
}

// CheckLogin reports what is wrong with Login.
func (a *Access) CheckLogin() error {
	_, err := a.login()
	return err
}

// Connect returns a connection that requires TLS and reconnects forever. It may not be connected yet.
// Nothing is buffered while it is down, so no message arrives long after its sender timed out.
func (a *Access) Connect(name string, more ...nats.Option) (*nats.Conn, error) {
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM([]byte(a.CA)) {
		return nil, errors.New("there is no certificate to check the NATS server by")
	}
	login, err := a.login()
	if err != nil {
		return nil, err
	}
	return nats.Connect(strings.Join(a.URLs, ","), append([]nats.Option{
		login, nats.Name(name), nats.CustomInboxPrefix(SubjectInbox + name),
		nats.Secure(&tls.Config{RootCAs: roots, ServerName: a.ServerName, MinVersion: tls.VersionTLS12}),
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectBufSize(-1),
		nats.ReconnectWait(300 * time.Millisecond), nats.ReconnectJitter(time.Second, time.Second),
		nats.Timeout(5 * time.Second), nats.FlusherTimeout(5 * time.Second), nats.PingInterval(5 * time.Second), nats.MaxPingsOutstanding(2),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default prints to standard error
	}, more...)...)
}

// Explain describes a connection error, in words that stay the same from attempt to attempt.
func Explain(err error) string {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, unknownHost := errors.AsType[*net.DNSError](err)
	switch {
	case errors.Is(err, nats.ErrAuthorization), errors.Is(err, nats.ErrAuthRevoked):
		return "the server refuses the credential, which may have been revoked"
	case untrusted:
		return "the server's certificate is not the fleet's"
	case errors.Is(err, nats.ErrSecureConnWanted):
		return "the server does not offer TLS"
	case unknownHost:
		return "the server's name cannot be looked up"
	}
	return "no server answers"
}
