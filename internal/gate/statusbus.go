package gate

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// queueLength is how many events a display may fall behind.
	queueLength = 4096
	// refreshInterval bounds how late the status shows a change caused by time alone, such as stale trust.
	refreshInterval = 2 * time.Second
)

// statusBus holds the gate's status, and sends it and each verdict to the subscribed displays.
// Every scan takes its lock, so nothing slow may run under it.
type statusBus struct {
	log    *slog.Logger
	health func(time.Time) (canVerify bool, problems []string)
	dirty  chan struct{}

	mu       sync.Mutex
	scanners []scanner.State
	problems map[string][]string // by topic
	status   *display.Status
	queues   []chan display.Event
}

func newStatusBus(log *slog.Logger, health func(time.Time) (bool, []string)) *statusBus {
	return &statusBus{log: log, health: health, dirty: make(chan struct{}, 1), problems: map[string][]string{}, status: &display.Status{}}
}

func (b *statusBus) run(ctx context.Context) {
	ticker := time.NewTicker(refreshInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-b.dirty:
		case <-ticker.C:
		}
		b.refresh()
	}
}

func (b *statusBus) changed() { wait.Wake(b.dirty) }

func (b *statusBus) update(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	b.changed()
}

// setProblems replaces the problems of a topic. With none, it clears the topic.
func (b *statusBus) setProblems(topic string, problems ...string) {
	b.update(func() {
		if b.problems[topic] = problems; len(problems) == 0 {
			delete(b.problems, topic)
		}
	})
}

func (b *statusBus) problemsOf(topic string) []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.problems[topic]
}

func (b *statusBus) setScannerNames(names []string) {
	b.update(func() {
		old := b.scanners
		b.scanners = make([]scanner.State, len(names))
		for i, name := range names {
			b.scanners[i].Name = name
		}
		for _, state := range old {
			b.storeScanner(state)
		}
	})
}

func (b *statusBus) setScanner(state scanner.State) { b.update(func() { b.storeScanner(state) }) }

func (b *statusBus) storeScanner(state scanner.State) {
	for i := range b.scanners {
		if b.scanners[i].Name == state.Name {
			b.scanners[i] = state
		}
	}
}

func (b *statusBus) current() *display.Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.status
}

// refresh recomputes the status, and publishes it if it changed.
func (b *statusBus) refresh() {
	canVerify, healthProblems := b.health(time.Now())

	b.mu.Lock()
	old, status := b.status, &display.Status{Scanners: slices.Clone(b.scanners)}
	for _, state := range b.scanners {
		status.Ready = status.Ready || canVerify && state.Connected
		if state.Problem != "" {
			status.Problems = append(status.Problems, scannerProblem(state))
		}
	}
	var own []string // scanners and trust log their problems themselves
	for _, topic := range slices.Sorted(maps.Keys(b.problems)) {
		own = append(own, b.problems[topic]...)
	}
	status.Problems = slices.Concat(status.Problems, healthProblems, own)
	same := reflect.DeepEqual(status, old)
	if !same {
		b.status = status
		b.send(display.Event{Status: status})
	}
	b.mu.Unlock()

	if same {
		return
	}
	for _, problem := range own {
		if !slices.Contains(old.Problems, problem) {
			b.log.Warn(problem)
		}
	}
	service.NotifyStatus(statusLine(status))
}

func scannerProblem(state scanner.State) string {
	return fmt.Sprintf("scanner %q: %s", state.Name, strings.TrimPrefix(state.Problem, fmt.Sprintf("scanner %q: ", state.Name)))
}

func (b *statusBus) publish(outcome *pipeline.Outcome) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.send(display.Event{Outcome: outcome})
}

// send never blocks. If a display's queue is full, its backlog is dropped and replaced by the
// current status.
func (b *statusBus) send(event display.Event) {
	for _, queue := range b.queues {
		if len(queue) == cap(queue) {
			drain(queue)
			queue <- display.Event{Status: b.status}
		}
		queue <- event
	}
}

func drain(queue chan display.Event) {
	for {
		select {
		case <-queue:
		default:
			return
		}
	}
}

// subscribe adds a queue and sends it the current status. Its capacity must be at least 2.
func (b *statusBus) subscribe(queue chan display.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !slices.Contains(b.queues, queue) {
		b.queues = append(b.queues, queue)
		queue <- display.Event{Status: b.status}
	}
}

func (b *statusBus) unsubscribe(queue chan display.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.queues = slices.DeleteFunc(b.queues, func(q chan display.Event) bool { return q == queue })
}
