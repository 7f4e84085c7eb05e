package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
)

// readReleased returns what the released binary reads in each file. It is not timed.
func readReleased(binary string, paths []string) (map[string]reading, error) {
	out, err := exec.Command(binary, append([]string{"read", "--json", "--"}, paths...)...).Output()
	const someHadNoCode = 1
	var exit *exec.ExitError
	if errors.As(err, &exit) && exit.ExitCode() != someHadNoCode {
		return nil, fmt.Errorf("the released reader: %w: %s", err, exit.Stderr)
	} else if err != nil && exit == nil {
		return nil, fmt.Errorf("the released reader: %w", err)
	}
	readings := map[string]reading{}
	for reports := json.NewDecoder(bytes.NewReader(out)); len(readings) < len(paths); {
		var report struct {
			Input string
			Codes []struct{ Text string }
		}
		if err := reports.Decode(&report); err != nil {
			return nil, fmt.Errorf("the released reader answered for %d of %d images: %w", len(readings), len(paths), err)
		}
		var r reading
		for _, code := range report.Codes {
			r.texts = append(r.texts, code.Text)
		}
		readings[report.Input] = r
	}
	return readings, nil
}
