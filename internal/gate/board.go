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
	// reviewEvery is how soon the status shows what time alone has changed,
	// such as trust gone stale.
	reviewEvery = 2 * time.Second
)

// board keeps the gate's status, and hands it and each verdict to the displays.
// Its lock is on the scan's path, so nothing slow happens under it.
type board struct {
	log    *slog.Logger
	health func(time.Time) (able bool, problems []string)
	dirty  chan struct{}

	mu       sync.Mutex
	scanners []scanner.State
	problems map[string][]string // by topic
	status   *display.Status
	queues   []chan display.Event
}

func newBoard(log *slog.Logger, health func(time.Time) (bool, []string)) *board {
	return &board{log: log, health: health, dirty: make(chan struct{}, 1), problems: map[string][]string{}, status: &display.Status{}}
}

func (b *board) run(ctx context.Context) {
	review := time.NewTicker(reviewEvery)
	defer review.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-b.dirty:
		case <-review.C:
		}
		b.refresh()
	}
}

// changed asks for the status to be worked out again.
func (b *board) changed() {
	wait.Wake(b.dirty)
}

func (b *board) update(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	b.changed()
}

// setProblems replaces the problems of a topic.
func (b *board) setProblems(topic string, problems ...string) {
	b.update(func() {
		if b.problems[topic] = problems; len(problems) == 0 {
			delete(b.problems, topic)
		}
	})
}

func (b *board) problemsOf(topic string) []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.problems[topic]
}

func (b *board) expectScanners(names []string) {
	b.update(func() {
		old := b.scanners
		b.scanners = make([]scanner.State, len(names))
		for i, name := range names {
			b.scanners[i].Name = name
		}
		for _, state := range old {
			b.place(state)
		}
	})
}

func (b *board) setScanner(state scanner.State) { b.update(func() { b.place(state) }) }

func (b *board) place(state scanner.State) {
	for i := range b.scanners {
		if b.scanners[i].Name == state.Name {
			b.scanners[i] = state
		}
	}
}

func (b *board) current() *display.Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.status
}

// refresh works out the status, and announces it if it is new.
func (b *board) refresh() {
	able, behind := b.health(time.Now())

	b.mu.Lock()
	old, status := b.status, &display.Status{Scanners: slices.Clone(b.scanners)}
	for _, state := range b.scanners {
		status.Ready = status.Ready || able && state.Connected
		if state.Problem != "" {
			status.Problems = append(status.Problems, scannerProblem(state))
		}
	}
	var own []string // scanners and trust log their problems themselves
	for _, topic := range slices.Sorted(maps.Keys(b.problems)) {
		own = append(own, b.problems[topic]...)
	}
	status.Problems = slices.Concat(status.Problems, behind, own)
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

func (b *board) publish(outcome *pipeline.Outcome) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.send(display.Event{Outcome: outcome})
}

// send never waits. A display that is a whole queue behind loses that backlog,
// and starts again from the present status.
func (b *board) send(event display.Event) {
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

// subscribe starts a queue, of at least two places, with the present status.
func (b *board) subscribe(queue chan display.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !slices.Contains(b.queues, queue) {
		b.queues = append(b.queues, queue)
		queue <- display.Event{Status: b.status}
	}
}

func (b *board) unsubscribe(queue chan display.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.queues = slices.DeleteFunc(b.queues, func(q chan display.Event) bool { return q == queue })
}
