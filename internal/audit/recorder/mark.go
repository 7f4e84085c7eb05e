package recorder

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// markSize is one sector, which a disk writes whole.
const markSize = 512

// mark says how far the trail was written, and what was still to be written, so that the next start can show
// a loss as a gap. Its file is overwritten in place, which works on a full disk.
type mark struct {
	Chain string `json:"chain"`
	Seq   uint64 `json:"seq"`
	// Unwritten is the gap for the records that were only in memory.
	Unwritten *audit.Record `json:"unwritten,omitzero"`
}

// markPaths returns the mark's place in the state folder, and a place in memory for when that takes no write.
func markPaths(stateDir string) (disk, memory string) {
	absolute, _ := filepath.Abs(stateDir)
	return filepath.Join(stateDir, "records.mark"), fmt.Sprintf("/dev/shm/sealgate-%.8x.mark", sha256.Sum256([]byte(absolute)))
}

// openOwn refuses a link, and what another user has put in a shared folder.
func openOwn(path string, flag int) (*os.File, error) {
	file, err := os.OpenFile(path, flag|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0o600)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err == nil {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && int(stat.Uid) == os.Geteuid() {
			return file, nil
		}
	}
	_ = file.Close()
	return nil, os.ErrPermission
}

func readMark(stateDir string) (m mark) {
	disk, memory := markPaths(stateDir)
	if file, err := openOwn(memory, os.O_RDONLY); err == nil {
		defer file.Close()
		if json.UnmarshalRead(file, &m) == nil {
			return m
		}
	}
	if data, err := os.ReadFile(disk); err != nil || json.Unmarshal(data, &m) != nil {
		return mark{}
	}
	return m
}

// store is not durable unless asked to be: after a power cut the trail gets a gap anyway.
func (m mark) store(stateDir string, durable bool) {
	data, _ := json.Marshal(m) // a time out of range leaves the mark blank
	data = append(data, bytes.Repeat([]byte{' '}, max(markSize-len(data), 0))...)
	write := func(file *os.File, err error) error {
		if err != nil {
			return err
		}
		defer file.Close()
		if _, err = file.Write(data); err == nil && durable {
			err = file.Sync()
		}
		return err
	}
	disk, memory := markPaths(stateDir)
	if write(os.OpenFile(disk, os.O_WRONLY|os.O_CREATE, 0o640)) == nil {
		atomicfile.GiveToOwner(disk)
		_ = os.Remove(memory)
	} else if m.Unwritten != nil {
		if write(openOwn(memory, os.O_WRONLY|os.O_CREATE)) != nil {
			_ = os.Remove(disk) // it would say that nothing is lost, whereas a missing mark leaves a gap
		}
	} else {
		_ = os.Remove(memory)
	}
}

// storeMark notes the records that the trail does not have yet. The caller holds the writer's lock.
func (r *Recorder) storeMark(durable bool) {
	m := r.writer.mark
	r.mu.Lock()
	waiting := slices.Concat(r.writer.batch, r.queue)
	if r.dropped != nil {
		waiting = append(waiting, *r.dropped)
	}
	r.mu.Unlock()
	if len(waiting) > 0 {
		gap := *cmp.Or(m.Unwritten, &audit.Record{Event: audit.EventGap, Cause: audit.CauseNotWritten, Time: waiting[0].Time.UTC()})
		for i := range waiting {
			gap.Lost, gap.Until = gap.Lost+max(waiting[i].Lost, 1), cmp.Or(waiting[i].Until, waiting[i].Time).UTC()
		}
		m.Unwritten = &gap
	}
	if m != r.writer.marked || durable {
		m.store(r.stateDir, durable)
		r.writer.marked = m
	}
}

// PendingGaps returns the gaps that a stopped gate will add to its trail when it starts. chains are the trail's.
func PendingGaps(stateDir string, chains []audit.Span) []audit.Record {
	m := readMark(stateDir)
	head := m.Seq // if retention has emptied the chain, or it has no record yet
	for _, span := range chains {
		if span.Chain == m.Chain {
			head = span.Last
		}
	}
	return m.losses(m.Chain, head)
}

// losses returns the gaps for what the trail has lost since the mark was made. head is the Seq of its last record.
func (m mark) losses(chain string, head uint64) (gaps []audit.Record) {
	switch {
	case m.Chain == "":
	case m.Chain != chain && head == 0:
		gaps = append(gaps, audit.Record{Cause: audit.CauseStoreRemoved})
	case m.Chain != chain:
		gaps = append(gaps, audit.Record{Cause: audit.CauseStoreRestored})
	case head < m.Seq:
		gaps = append(gaps, audit.Record{Cause: audit.CauseStoreRestored, Lost: m.Seq - head})
	case head > m.Seq: // the write that followed the mark went through
		return nil
	}
	if m.Unwritten != nil {
		gaps = append(gaps, *m.Unwritten)
	}
	return gaps
}
