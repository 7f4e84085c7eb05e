package main

import (
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type console struct {
	in       io.Reader
	out, err io.Writer
}

// json writes a value as one line of JSON.
func (c *console) json(value any) error {
	line, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true), json.Deterministic(true))
	if err != nil {
		return err
	}
	_, err = c.out.Write(append(sanitize.JSON(line), '\n'))
	return err
}

func (c *console) warn(texts ...string) {
	for _, text := range texts {
		fmt.Fprintln(c.err, "warning:", sanitize.Text(text))
	}
}

// configFlag is embedded by each command that works on a gate's configuration.
type configFlag struct {
	Config string `short:"c" default:"/etc/sealgate/sealgate.yaml" placeholder:"FILE" help:"The gate's configuration (default: ${default})."`
}

// ProvideConfig loads the file. Kong calls it for a Run method that takes a *config.Config.
func (f configFlag) ProvideConfig() (*config.Config, error) { return config.Load(f.Config) }

type logFlag struct {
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

// logger omits timestamps when it writes to the journal, which adds its own.
func (c *console) logger(level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if journalled, _ := journal.StderrIsJournalStream(); journalled {
		options.ReplaceAttr = func(_ []string, attr slog.Attr) slog.Attr {
			if attr.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return attr
		}
	}
	return slog.New(slog.NewTextHandler(c.err, options))
}
