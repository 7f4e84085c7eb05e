package relay

import (
	"bytes"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
)

// overhead is what an object costs besides its bytes: its id, its timer and its
// place in the map, rounded up.
const overhead = 512

var (
	errFull    = errors.New("the relay is full")
	errIDInUse = errors.New("that id is in use")
)

type store struct {
	mu        sync.Mutex
	freeBytes int
	objects   map[string]*object
}

type object struct {
	body   []byte
	expiry *time.Timer
}

func (o *object) cost() int { return cap(o.body) + overhead }

// put fails if the store is full. Evicting would let a flood of writes delete
// an object that a traveller is about to use.
func (s *store) put(id string, body []byte) error {
	id = strings.Clone(id) // so that the whole request line is not kept in memory
	o := &object{body: bytes.Clone(body)}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.objects[id] != nil:
		return errIDInUse
	case o.cost() > s.freeBytes:
		return errFull
	}
	s.objects[id], s.freeBytes = o, s.freeBytes-o.cost()
	o.expiry = time.AfterFunc(splitcode.Lifetime, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.objects[id] == o {
			s.remove(id)
		}
	})
	return nil
}

// take removes an object and returns it, or nil.
func (s *store) take(id string) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.remove(id)
}

func (s *store) remove(id string) []byte {
	o := s.objects[id]
	if o == nil {
		return nil
	}
	o.expiry.Stop()
	delete(s.objects, id)
	s.freeBytes += o.cost()
	body := o.body
	o.body = nil // a stopped timer may hold on to o
	return body
}
