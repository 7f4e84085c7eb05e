package httpserver

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/sealgate/sealgate/internal/platform/wait"
)

// After FreeGuesses, one guess is answered each GuessInterval. One that would wait longer than
// maxGuessDelay waits that long, and is refused.
const (
	FreeGuesses   = 10
	GuessInterval = 500 * time.Millisecond
	maxGuessDelay = 2 * time.Second
)

// Guesses slows those who guess a token or a password, from all addresses together.
type Guesses struct {
	limiter *rate.Limiter
	// Logged runs a function once a minute, so that guesses cannot fill the log.
	Logged *rate.Sometimes
}

// NewGuesses returns a count of none.
func NewGuesses() Guesses {
	return Guesses{rate.NewLimiter(rate.Every(GuessInterval), FreeGuesses), &rate.Sometimes{Interval: time.Minute}}
}

// Wait counts a guess and waits for its turn. It returns false if too many are waiting, or ctx ends.
func (g Guesses) Wait(ctx context.Context) bool {
	turn := g.limiter.Reserve()
	if turn.Delay() > maxGuessDelay {
		turn.Cancel()
		wait.For(ctx, maxGuessDelay)
		return false
	}
	return wait.For(ctx, turn.Delay())
}
