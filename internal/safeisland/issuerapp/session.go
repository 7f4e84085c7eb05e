package issuerapp

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/platform/connlimit"
)

const (
	cookieName = "safeisland-operator"
	// A session ends after maxIdle without a request, and after maxSession in any case.
	maxIdle    = 30 * time.Minute
	maxSession = 12 * time.Hour
	// consentLasts leaves time to take a rapid test.
	consentLasts = time.Hour
	// maxTickets is for an operator's sessions, and for a session's consents.
	maxTickets = 32
	// One address may try signInBurst passwords at once, and then one each signInInterval.
	signInBurst    = 10
	signInInterval = 10 * time.Second
)

// tickets are random secrets that were handed out, by their hash, so that a look-up's time tells nothing.
type tickets[T any] map[[sha256.Size]byte]*ticket[T]

type ticket[T any] struct {
	made  time.Time
	value T
}

// add returns a new secret. At the limit it displaces the oldest.
func (t tickets[T]) add(value T) string {
	if len(t) >= maxTickets {
		delete(t, slices.MinFunc(slices.Collect(maps.Keys(t)), func(a, b [sha256.Size]byte) int { return t[a].made.Compare(t[b].made) }))
	}
	secret := rand.Text()
	t[sha256.Sum256([]byte(secret))] = &ticket[T]{time.Now(), value}
	return secret
}

// find returns nil for a secret that is unknown or older than maxAge.
func (t tickets[T]) find(secret string, maxAge time.Duration) *ticket[T] {
	if found := t[sha256.Sum256([]byte(secret))]; found != nil && time.Since(found.made) < maxAge {
		return found
	}
	return nil
}

func (t tickets[T]) remove(secret string) { delete(t, sha256.Sum256([]byte(secret))) }

// account is an operator's state, which App.mu guards. The consents outlast a session, so that
// an operator who must sign in again can finish the form.
type account struct {
	Operator
	// sessions hold the time of their latest request.
	sessions tickets[time.Time]
	consents tickets[struct{}]
}

// signedIn returns the account of a request's session, or nil.
func (a *App) signedIn(r *http.Request) *account {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, cookie := range r.CookiesNamed(cookieName) {
		for _, who := range a.accounts {
			if session := who.sessions.find(cookie.Value, maxSession); session != nil && time.Since(session.value) < maxIdle {
				session.value = time.Now()
				return who
			}
		}
	}
	return nil
}

// signIn counts a guess before it looks at the password. Otherwise a right one, answered at once,
// would stand out among any number sent in parallel.
func (a *App) signIn(c *call) (any, error) {
	var given struct {
		Name     string `json:"name"`
		Password string `json:"password"`
	}
	if err := c.decode(&given); err != nil {
		return nil, err
	}
	client := connlimit.ClientOf(c.Request, a.host.BehindProxy)
	if !a.signIns.Allow(client, time.Now()) || !a.guesses.Wait(c.Context()) {
		c.w.Header().Set("Retry-After", "10")
		return nil, refuse(http.StatusTooManyRequests, "Too many passwords were tried. Wait a minute, then try again.")
	}
	i := slices.IndexFunc(a.accounts, func(who *account) bool { return strings.EqualFold(who.Name, strings.TrimSpace(given.Name)) })
	if c.who = a.accounts[max(i, 0)]; !c.who.hasPassword(given.Password) || i < 0 { // an unknown name takes as long
		a.guesses.Logged.Do(func() { a.host.Log.Warn("a sign-in failed; this is logged once a minute", "from", client) })
		return nil, refuse(http.StatusUnauthorized, "The name or the password is wrong.")
	}
	a.mu.Lock()
	secret := c.who.sessions.add(time.Now())
	a.mu.Unlock()
	c.setCookie(secret, 0)
	a.host.Log.Info("signed in", "operator", c.who.Name)
	return a.describe(c)
}

func (a *App) signOut(c *call) (any, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, cookie := range c.CookiesNamed(cookieName) {
		c.who.sessions.remove(cookie.Value)
	}
	c.setCookie("", -1)
	return struct{}{}, nil
}

func (c *call) setCookie(value string, maxAge int) {
	http.SetCookie(c.w, &http.Cookie{
		Name: cookieName, Value: value, Path: "/issuer/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: strings.HasPrefix(c.origin(), "https:"),
	})
}
