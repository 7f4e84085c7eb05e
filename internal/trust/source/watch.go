package source

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
)

const (
	// manyFiles is the number of files from which a Watcher uses notifications.
	manyFiles = 200
	// maxPolledFolders bounds the cost of a poll between two walks.
	maxPolledFolders = 50
	// maxWalkInterval bounds how late a change is seen that nothing announces, such as a file that
	// another host rewrites in place on a network share.
	maxWalkInterval = 5 * time.Minute
)

// Watcher gives the result of HashFiles cheaply, for a source that is polled. Only Close may be called
// while another method runs.
//
// A few files are walked at each poll. Many are walked only when the kernel has reported a change, when one of
// the first folders looks different, and now and then in case both missed something. Notifications alone would
// miss mounts, swapped links and network shares.
type Watcher struct {
	traits Traits
	last   filesState
	// open ends with Close.
	open  context.Context
	close context.CancelFunc
	// notifier is nil if the next poll must walk. stopNotifier closes it.
	notifier     *fsnotify.Watcher
	stopNotifier context.CancelFunc
	// polled has the stamp of each polled path.
	polled   map[string]string
	nextWalk time.Time
}

// NewWatcher returns a Watcher for a source's files.
func NewWatcher(t Traits) *Watcher {
	w := &Watcher{traits: t, stopNotifier: func() {}}
	w.open, w.close = context.WithCancel(context.Background())
	return w
}

// Close ends the notifications. It does not block.
func (w *Watcher) Close() { w.close() }

// Hash is Walk, unless there is no sign of a change since the last walk.
func (w *Watcher) Hash() model.Hash {
	if w.mayHaveChanged() {
		return w.Walk()
	}
	return w.last.hash
}

func (w *Watcher) mayHaveChanged() bool {
	if w.notifier == nil || !time.Now().Before(w.nextWalk) {
		return true
	}
	select {
	case <-w.notifier.Events:
		return true
	case <-w.notifier.Errors: //nolint:errcheck // whatever went wrong, the walk replaces the notifications
		return true
	default:
	}
	for path, before := range w.polled {
		if stampOf(path) != before {
			return true
		}
	}
	return false
}

// Walk returns HashFiles, and watches for the next change.
func (w *Watcher) Walk() model.Hash {
	w.stopNotifier()
	w.notifier = nil
	var notifier *fsnotify.Watcher
	if w.last.count >= manyFiles && !w.last.unsettled {
		notifier, _ = fsnotify.NewWatcher() // if the user's limit is reached, each poll walks
	}
	if notifier == nil {
		w.last = walkFiles(w.traits, func(string) {})
		return w.last.hash
	}
	ctx, stop := context.WithCancel(w.open)
	w.stopNotifier = stop
	context.AfterFunc(ctx, func() { _ = notifier.Close() })

	w.polled = map[string]string{}
	for _, path := range slices.Concat(w.traits.Paths, w.traits.Optional) {
		w.polled[path] = stampOf(path)
	}
	start, complete, watched := time.Now(), true, map[string]bool{}
	w.last = walkFiles(w.traits, func(path string) {
		folder, isOwn := folderToWatch(path)
		if isOwn && len(w.polled) < maxPolledFolders {
			w.polled[path] = stampOf(path)
		}
		if !watched[folder] {
			watched[folder], complete = true, complete && notifier.Add(folder) == nil
		}
	})
	if complete && !w.last.unsettled {
		// Spend a thousandth of the time on walks that nothing asked for.
		w.notifier, w.nextWalk = notifier, start.Add(min(1000*time.Since(start), maxWalkInterval))
	}
	return w.last.hash
}

// folderToWatch returns the folder in which a change to a folder or a link would show. isOwn means that
// path leads to that folder itself.
func folderToWatch(path string) (folder string, isOwn bool) {
	target, err := filepath.EvalSymlinks(path)
	if err != nil { // a link that leads nowhere
		return filepath.Dir(path), false
	}
	if info, err := os.Stat(target); err == nil && info.IsDir() {
		return target, true
	}
	return filepath.Dir(target), false
}

func stampOf(path string) string {
	info, err := os.Stat(path)
	return stamp(fileset.File{Info: info, Err: err})
}
