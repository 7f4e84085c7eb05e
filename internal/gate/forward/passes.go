package forward

import (
	"hash/maphash"
	"slices"
	"sync/atomic"
	"time"
)

// secondTryWithin is how long after a green that timed out its boarding pass is not sent again.
const secondTryWithin = time.Hour

var passSeed = maphash.MakeSeed()

// sentPass is a boarding pass that was sent, kept as a hash.
type sentPass struct {
	hash uint64
	at   time.Time
	// lost says for each receiver that it was sent to, by name, whether it was lost there.
	lost map[string]*atomic.Bool
}

// sentPasses remembers the passes whose holders have not walked through. Airline software would take
// a second copy for a second passenger on one seat.
type sentPasses struct {
	granted  *sentPass // the latest green's, until its grant ends
	timedOut []*sentPass
}

// grant returns the record of a green's pass, which is new unless this is a second try.
func (s *sentPasses) grant(code []byte) *sentPass {
	pass := &sentPass{maphash.Bytes(passSeed, code), time.Now(), map[string]*atomic.Bool{}}
	s.timedOut = slices.DeleteFunc(s.timedOut, func(old *sentPass) bool {
		expired := pass.at.Sub(old.at) > secondTryWithin
		if old.hash == pass.hash && !expired {
			pass.lost = old.lost
		}
		return old.hash == pass.hash || expired
	})
	s.granted = pass
	return pass
}

func (s *sentPasses) endGrant(timedOut bool) {
	if timedOut && s.granted != nil {
		s.timedOut = append(s.timedOut, s.granted)
	}
	s.granted = nil
}
