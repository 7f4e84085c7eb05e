package httpserver

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// SetSafeHeaders sets the content security policy, and keeps an answer out of frames and caches.
func SetSafeHeaders(header http.Header) {
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("X-Frame-Options", "DENY")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
}

func (s *Server) protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		SetSafeHeaders(header)
		loaded := s.secrets.current()
		switch {
		case !s.knownHost(r, loaded):
			http.Error(w, `this server is not known by that name; call it by its address, or add the name to "hosts"`, http.StatusForbidden)
		case !SameOrigin(r):
			http.Error(w, "a page from another origin may not use this server", http.StatusForbidden)
		case loaded.token != "" && r.Method == http.MethodGet && equal(r.URL.Query().Get("token"), loaded.token):
			signIn(w, r, loaded.token)
		case loaded.token == "" || authorised(r, loaded.token):
			next.ServeHTTP(w, r)
		default:
			header.Set("WWW-Authenticate", `Basic realm="sealgate", charset="UTF-8"`)
			http.Error(w, "the token is missing or wrong; give it as the password, or as a bearer token", http.StatusUnauthorized)
		}
	})
}

// knownHost stops DNS rebinding. The port is not compared, so that a tunnel works.
func (s *Server) knownHost(r *http.Request, loaded secrets) bool {
	host := strings.TrimSuffix(strings.ToLower((&url.URL{Host: r.Host}).Hostname()), ".")
	if address, err := netip.ParseAddr(host); err == nil {
		local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
		if address.IsLoopback() || local != nil && local.AddrPort().Addr().Unmap() == address {
			return true
		}
	}
	return host == "localhost" ||
		slices.ContainsFunc(s.secrets.config.Hosts, func(name string) bool { return strings.EqualFold(strings.TrimSuffix(name, "."), host) }) ||
		loaded.certificate != nil && loaded.certificate.Leaf.VerifyHostname(host) == nil
}

// IsOwnOrigin reports whether an origin is the one that a request was sent to. An https origin may reach a
// plain server through a TLS proxy, but never the reverse.
func IsOwnOrigin(r *http.Request, origin string) bool {
	return strings.EqualFold(origin, "https://"+r.Host) || r.TLS == nil && strings.EqualFold(origin, "http://"+r.Host)
}

// SameOrigin refuses cross-origin requests, except for following a link to a page.
func SameOrigin(r *http.Request) bool {
	for _, origin := range r.Header.Values("Origin") {
		if !IsOwnOrigin(r, origin) {
			return false
		}
	}
	switch r.Header.Get("Sec-Fetch-Site") {
	case "", "none", "same-origin":
		return true
	}
	return r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Dest") == "document"
}

func authorised(r *http.Request, token string) bool {
	_, given, basic := r.BasicAuth()
	if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); !basic && strings.EqualFold(scheme, "Bearer") {
		given = strings.TrimSpace(rest)
	}
	return equal(given, token) || slices.ContainsFunc(r.Cookies(), func(c *http.Cookie) bool { return equal(c.Value, sessionCookie(token).Value) })
}

// signIn exchanges a token in the URL for a cookie, for a kiosk browser where nobody can type a password.
func signIn(w http.ResponseWriter, r *http.Request, token string) {
	cookie := sessionCookie(token)
	cookie.Secure = r.TLS != nil
	http.SetCookie(w, cookie)
	query := r.URL.Query()
	query.Del("token")
	// Two slashes, or a backslash after one, would lead to another host.
	target := url.URL{Path: "/" + strings.TrimLeft(r.URL.Path, `/\`), RawQuery: query.Encode()}
	http.Redirect(w, r, target.String(), http.StatusSeeOther)
}

// sessionCookie has a name derived from the token, since all ports of a host share cookies.
func sessionCookie(token string) *http.Cookie {
	name, value := sha256.Sum256([]byte("name "+token)), sha256.Sum256([]byte("session "+token))
	return &http.Cookie{
		Name: "sealgate-" + hex.EncodeToString(name[:4]), Value: hex.EncodeToString(value[:]),
		Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
}

func equal(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

// AllowOwnFrames lets the page being served frame, and be framed by, pages of
// its own origin.
func AllowOwnFrames(w http.ResponseWriter) {
	w.Header().Set("Content-Security-Policy", strings.Replace(contentPolicy, "frame-ancestors 'none'", "frame-ancestors 'self'; frame-src 'self'", 1))
	w.Header().Set("X-Frame-Options", "SAMEORIGIN")
}
