package issuerapp

import (
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/text/unicode/norm"
)

const (
	minPassword = 12
	// maxPassword is in bytes. bcrypt reads no more.
	maxPassword      = 72
	minCost, maxCost = 10, 14
	newCost          = 11
)

var hashSyntax = regexp.MustCompile(`^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$`)

func isHash(text string) bool {
	cost, err := bcrypt.Cost([]byte(text))
	return err == nil && cost >= minCost && cost <= maxCost && hashSyntax.MatchString(text)
}

// HashPassword returns an operator's password_hash.
func HashPassword(password string) (string, error) {
	typed := norm.NFC.Bytes([]byte(password)) // keyboards differ in how they compose an accent
	if utf8.RuneCount(typed) < minPassword || len(typed) > maxPassword || !utf8.Valid(typed) {
		return "", fmt.Errorf("a password needs at least %d characters, and at most %d bytes of UTF-8", minPassword, maxPassword)
	}
	hash, err := bcrypt.GenerateFromPassword(typed, newCost)
	return string(hash), err
}

func (o *Operator) hasPassword(password string) bool {
	typed := norm.NFC.Bytes([]byte(password))
	return len(typed) <= maxPassword && bcrypt.CompareHashAndPassword([]byte(o.PasswordHash), typed) == nil
}
