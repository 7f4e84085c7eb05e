package gate

import (
	"context"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/gate/status"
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

// problem is one line of the status.
type problem struct {
	topic, text string
	// cause is set for a failed device: its error, without the device's name.
	cause string
}

func deviceProblem(topic, cause string) problem { return problem{topic, topic + ": " + cause, cause} }

func problemsAbout(topic string, texts []string) (problems []problem) {
	for _, text := range texts {
		problems = append(problems, problem{topic: topic, text: text})
	}
	return problems
}

// statusBus holds the gate's status, and sends it and each verdict to the subscribed displays.
// Every scan takes its lock, so nothing slow may run under it.
type statusBus struct {
	log    *slog.Logger
	health func(time.Time) (canVerify bool, problems []problem)
	dirty  chan struct{}
	// refreshing keeps an older status from replacing a newer one.
	refreshing sync.Mutex

	mu       sync.Mutex
	scanners []scanner.State
	problems map[string][]problem // by topic
	closed   string               // why the lane is closed
	flight   *display.Flight
	apiOpen  bool
	status   *display.Status
	topics   []string // of status.Problems
	queues   []chan display.Event
}

func newStatusBus(log *slog.Logger, health func(time.Time) (bool, []problem)) *statusBus {
	return &statusBus{log: log, health: health, dirty: make(chan struct{}, 1), problems: map[string][]problem{}, status: &display.Status{}}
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
func (b *statusBus) setProblems(topic string, texts ...string) {
	b.update(func() {
		if b.problems[topic] = problemsAbout(topic, texts); len(texts) == 0 {
			delete(b.problems, topic)
		}
	})
}

func (b *statusBus) setFailure(topic string, err error) {
	b.update(func() { b.problems[topic] = []problem{deviceProblem(topic, err.Error())} })
}

// failureOf returns the error of a failed display, or "".
func (b *statusBus) failureOf(topic string) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	if problems := b.problems[topic]; len(problems) > 0 {
		return problems[0].cause
	}
	return ""
}

func (b *statusBus) setFlight(flight *display.Flight) { b.update(func() { b.flight = flight }) }

func (b *statusBus) setAPIOpen(open bool) { b.update(func() { b.apiOpen = open }) }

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

// current returns the status, and the topic of each of its problems.
func (b *statusBus) current() (_ *display.Status, topics []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.status, b.topics
}

// refresh recomputes the status, and publishes it if it changed.
func (b *statusBus) refresh() {
	b.refreshing.Lock()
	defer b.refreshing.Unlock()
	canVerify, healthProblems := b.health(time.Now())

	b.mu.Lock()
	old, next := b.status, &display.Status{Scanners: slices.Clone(b.scanners), LaneClosed: b.closed, Flight: b.flight}
	next.Ready = canVerify && b.closed == "" && b.apiOpen && len(b.scanners) == 0
	var scanners, own []problem // only own and the lane's are logged here; scanners and trust log theirs
	for _, state := range b.scanners {
		next.Ready = next.Ready || canVerify && state.Connected && b.closed == ""
		if state.Problem != "" {
			scanners = append(scanners, deviceProblem(status.ScannerTopic(state.Name), state.Problem))
		}
	}
	for _, topic := range slices.Sorted(maps.Keys(b.problems)) {
		own = append(own, b.problems[topic]...)
	}
	b.topics = nil
	for _, p := range slices.Concat(scanners, healthProblems, own) {
		next.Problems, b.topics = append(next.Problems, p.text), append(b.topics, p.topic)
	}
	same := reflect.DeepEqual(next, old)
	if !same {
		b.status = next
		b.send(display.Event{Status: next})
	}
	b.mu.Unlock()

	if same {
		return
	}
	for _, p := range slices.Concat(own, slices.DeleteFunc(healthProblems, func(p problem) bool { return p.topic != status.LaneTopic })) {
		if !slices.Contains(old.Problems, p.text) {
			b.log.Warn(p.text)
		}
	}
	service.NotifyStatus(statusLine(next))
}

func (b *statusBus) publish(outcome *pipeline.Outcome) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.send(display.Event{Outcome: outcome})
}

func (b *statusBus) publishLaneEvent(event *display.LaneEvent) {
	b.update(func() {
		if event.Kind == display.LaneClosed || event.Kind == display.LaneOpened {
			b.closed = event.Why
		}
		b.send(display.Event{Lane: event})
	})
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
