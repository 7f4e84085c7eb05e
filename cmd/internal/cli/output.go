package cli

import (
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// WriteJSON writes a value as one line of JSON.
func WriteJSON(to io.Writer, value any) error {
	line, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true), json.Deterministic(true))
	if err != nil {
		return err
	}
	_, err = to.Write(append(sanitize.JSON(line), '\n'))
	return err
}

// Warn writes each text as a warning.
func Warn(to io.Writer, texts ...string) {
	for _, text := range texts {
		fmt.Fprintln(to, "warning:", sanitize.Text(text))
	}
}

// LogFlag is embedded by each command that logs.
type LogFlag struct {
	LogLevel logLevel `default:"info" placeholder:"LEVEL" help:"The least that is logged: debug, info, warn or error."`
}

type logLevel slog.Level

// UnmarshalText also accepts "warning", as the journal spells it.
func (l *logLevel) UnmarshalText(text []byte) error {
	if (*slog.Level)(l).UnmarshalText([]byte(strings.Replace(strings.ToLower(string(text)), "warning", "warn", 1))) != nil {
		return fmt.Errorf("%q is none of debug, info, warn and error", sanitize.Short(string(text)))
	}
	return nil
}

// Logger omits timestamps when it writes to the journal, which adds its own.
func Logger(to io.Writer, level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if journalled, _ := journal.StderrIsJournalStream(); journalled {
		options.ReplaceAttr = func(_ []string, attr slog.Attr) slog.Attr {
			if attr.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return attr
		}
	}
	return slog.New(slog.NewTextHandler(to, options))
}
