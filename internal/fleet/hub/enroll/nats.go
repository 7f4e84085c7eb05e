package enroll

import (
	"fmt"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/sealgate/sealgate/internal/fleet"
)

// HubName is the hub's own name on NATS, which no gate may have.
const HubName = "hub"

// pair derives one of the keys of NATS's decentralised authentication.
func (a *Authority) pair(kind nkeys.PrefixByte, purpose string) nkeys.KeyPair {
	pair, err := nkeys.FromRawSeed(kind, a.derive("nats "+purpose))
	if err != nil {
		panic(err) // the seed has the right length
	}
	return pair
}

func (a *Authority) operator() nkeys.KeyPair { return a.pair(nkeys.PrefixByteOperator, "operator") }
func (a *Authority) system() nkeys.KeyPair   { return a.pair(nkeys.PrefixByteAccount, "system") }
func (a *Authority) account() nkeys.KeyPair  { return a.pair(nkeys.PrefixByteAccount, "account") }

// gateSigner is a scoped key: its users have the rights that the account lists
// for it, whatever their own tokens say.
func (a *Authority) gateSigner() nkeys.KeyPair { return a.pair(nkeys.PrefixByteAccount, "gates") }

func publicOf(pair nkeys.KeyPair) string {
	public, _ := pair.PublicKey() // it cannot fail for a pair with a seed
	return public
}

// Token is a NATS JWT, and the public key that it is about.
type Token struct{ ID, JWT string }

// Operator returns the token that a server must trust, and the token of the system account, through which
// the hub sends revocations.
func (a *Authority) Operator() (operator, system Token, err error) {
	operator.ID, system.ID = publicOf(a.operator()), publicOf(a.system())
	claims := jwt.NewOperatorClaims(operator.ID)
	claims.Name, claims.SystemAccount = "sealgate", system.ID
	if operator.JWT, err = claims.Encode(a.operator()); err != nil {
		return operator, system, err
	}
	account := jwt.NewAccountClaims(system.ID)
	account.Name = "SYS"
	system.JWT, err = account.Encode(a.operator())
	return operator, system, err
}

// Account returns the fleet's account, with the revocations among these gates.
func (a *Authority) Account(gates []Gate) (account Token, err error) {
	account.ID = publicOf(a.account())
	claims := jwt.NewAccountClaims(account.ID)
	claims.Name = "sealgate"
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}
	scope := jwt.NewUserScope()
	scope.Key, scope.Role = publicOf(a.gateSigner()), "gate"
	scope.Template.Pub.Allow, scope.Template.Sub.Allow = fleet.Permissions("{{name()}}")
	scope.Template.Subs, scope.Template.Payload = 16, 2*fleet.MaxBatchSize
	claims.SigningKeys.AddScopedSigner(scope)
	for _, gate := range gates {
		if gate.User != "" && !gate.Revoked.IsZero() {
			// A revocation covers the tokens issued before its date.
			claims.RevokeAt(gate.User, time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC))
		}
	}
	account.JWT, err = claims.Encode(a.operator())
	return account, err
}

func login(claims *jwt.UserClaims, user, signer nkeys.KeyPair) (string, error) {
	token, err := claims.Encode(signer)
	if err != nil {
		return "", err
	}
	seed, err := user.Seed()
	if err != nil {
		return "", err
	}
	text, err := jwt.FormatUserConfig(token, seed)
	return string(text), err
}

func (a *Authority) gateLogin(name string, user nkeys.KeyPair) (string, error) {
	claims := jwt.NewUserClaims(publicOf(user))
	claims.Name, claims.IssuerAccount = name, publicOf(a.account())
	claims.SetScoped(true)
	return login(claims, user, a.gateSigner())
}

// WritePrefix returns the prefix of the secret subjects on which the hub writes to its bucket.
func (a *Authority) WritePrefix() string {
	return fmt.Sprintf("sealgate.inlet.%x.", a.derive("inlet")[:16])
}

// HubLogin returns the hub's NATS credentials for the fleet's account.
func (a *Authority) HubLogin() (string, error) { return a.ownLogin("hub", a.account()) }

// SystemLogin returns the hub's NATS credentials for the system account.
func (a *Authority) SystemLogin() (string, error) { return a.ownLogin("hub system", a.system()) }

func (a *Authority) ownLogin(purpose string, account nkeys.KeyPair) (string, error) {
	user := a.pair(nkeys.PrefixByteUser, purpose)
	claims := jwt.NewUserClaims(publicOf(user))
	claims.Name = HubName
	return login(claims, user, account)
}
