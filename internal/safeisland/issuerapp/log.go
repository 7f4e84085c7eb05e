package issuerapp

import (
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// record is a line of the log.
type record struct {
	Time     time.Time `json:"time"`
	Operator string    `json:"operator"`
	ID       string    `json:"id"`
	Key      string    `json:"key"`
	// ConsentText is the SHA-256 of the words that the citizen agreed to.
	ConsentAt   time.Time `json:"consent_at"`
	ConsentText string    `json:"consent_sha256"`
}

// issueLog is issued.jsonl in a folder. It is opened for each line, so it can be moved away at any time.
type issueLog struct{ dir string }

func (l issueLog) add(r record) error {
	line, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return l.append(append(line, '\n'))
}

// append returns once the data is on the disk. It first ends a line that a power cut left unfinished.
func (l issueLog) append(data []byte) error {
	file, err := os.OpenFile(filepath.Join(l.dir, "issued.jsonl"), os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	last := []byte{'\n'}
	info, err := file.Stat()
	if err == nil && info.Size() > 0 {
		_, err = file.ReadAt(last, info.Size()-1)
	} else {
		atomicfile.SyncFolder(l.dir)
	}
	if last[0] != '\n' {
		data = append([]byte{'\n'}, data...)
	}
	if err == nil {
		_, err = file.Write(data)
	}
	return errors.Join(err, file.Sync(), file.Close())
}
