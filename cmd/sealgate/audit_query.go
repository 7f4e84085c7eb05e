package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/boltfile"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

type auditSource struct {
	configFlag
	Store string `placeholder:"FILE" help:"Read this copy of records.db, and no configuration."`
}

// trail returns the records file, after asking a running daemon to flush its queue. Audit
// commands never write to the state folder themselves.
func (s auditSource) trail(ctx context.Context, c *console) (*boltfile.File, error) {
	file, _, err := s.open(ctx, c)
	return file, err
}

// open is trail, and also returns the state folder if its daemon is not running.
func (s auditSource) open(ctx context.Context, c *console) (_ *boltfile.File, stoppedDir string, _ error) {
	if s.Store != "" {
		_, err := os.Stat(s.Store)
		return audit.FileAt(s.Store), "", err
	}
	cfg, err := s.ProvideConfig()
	if err != nil {
		return nil, "", err
	}
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	err = service.Request(ctx, cfg.StateDir, http.MethodPost, "/audit/flush", nil, nil)
	if errors.Is(err, service.ErrNotRunning) {
		stoppedDir = cfg.StateDir
	} else if err != nil {
		c.warn("the newest records may be missing: " + err.Error())
	}
	return audit.FileIn(cfg.StateDir), stoppedDir, nil
}

type auditPeriod struct {
	Since string   `placeholder:"TIME" help:"From this time: a date, a date and time, \"today\", \"yesterday\", or a span back from now such as 24h."`
	Until string   `placeholder:"TIME" help:"Up to this time. A date includes that whole day."`
	Gate  []string `placeholder:"NAME" help:"Only these gates."`
}

func (p auditPeriod) filter(now time.Time) (f audit.Filter, err error) {
	f.Gates = p.Gate
	if f.Since, err = parseWhen(p.Since, now, false); err != nil {
		return f, fmt.Errorf("--since: %w", err)
	}
	if f.Until, err = parseWhen(p.Until, now, true); err != nil {
		return f, fmt.Errorf("--until: %w", err)
	}
	if !f.Until.IsZero() && !f.Since.Before(f.Until) {
		return f, errors.New("--since is not before --until; swap them")
	}
	return f, nil
}

// parseWhen parses a time in now's zone. A date means the start of that day, or its end if end is set.
func parseWhen(text string, now time.Time, end bool) (time.Time, error) {
	written := strings.ToUpper(strings.TrimSpace(text))
	switch written {
	case "":
		return time.Time{}, nil
	case "NOW":
		return now, nil
	case "TODAY":
		written = now.Format(time.DateOnly)
	case "YESTERDAY":
		written = now.AddDate(0, 0, -1).Format(time.DateOnly)
	}
	if day, err := time.Parse(time.DateOnly, written); err == nil {
		if end {
			day = day.AddDate(0, 0, 1)
		}
		return time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, 0, now.Location()), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if t, err := time.ParseInLocation(layout, strings.Replace(written, " ", "T", 1), now.Location()); err == nil {
			return t, nil
		}
	}
	if span, err := yamlconf.ParseDuration(strings.TrimSuffix(written, " AGO")); err == nil {
		return now.Add(-span), nil
	}
	return time.Time{}, fmt.Errorf(`%q is not a time; write one such as 2026-03-01, "2026-03-01 14:30", yesterday or 24h`, sanitize.Short(text))
}

type auditQuery struct {
	auditSource
	auditPeriod
	Scanner []string `placeholder:"NAME" help:"Only these scanners."`
	Result  []string `placeholder:"WORD" help:"Only these results: green, red or pending."`
	Reason  []string `placeholder:"WORD" help:"Only these reasons, such as already_used."`
	Format  []string `placeholder:"WORD" help:"Only these barcode formats, such as dcc."`
	Country []string `placeholder:"CODE" help:"Only the issuers of these countries."`
}

func (q auditQuery) read(ctx context.Context, c *console, visit func(*audit.Entry) error) error {
	filter, err := q.filter(time.Now())
	err = errors.Join(err,
		oneOf("--result", q.Result, []credential.Result{credential.Green, credential.Red, credential.Pending}),
		oneOf("--format", q.Format, formats.Names()),
		oneOf("--reason", q.Reason, status.Reasons()))
	filter.Scanners, filter.Results, filter.Reasons, filter.Formats = q.Scanner, q.Result, q.Reason, q.Format
	for _, code := range q.Country {
		if country.Alpha2(code) == "" {
			err = errors.Join(err, fmt.Errorf("--country: %q is no country code; write one such as DE or AUS", sanitize.Short(code)))
		}
		filter.Countries = append(filter.Countries, country.Alpha2(code))
	}
	if err != nil {
		return err
	}
	file, err := q.trail(ctx, c)
	if err != nil {
		return err
	}
	unreadable, err := audit.Read(ctx, file, filter, visit)
	if unreadable > 0 {
		c.warn(fmt.Sprintf(`%s cannot be read; run "sealgate audit verify"`, humanize.Count(unreadable, "record")))
	}
	return err
}

// oneOf refuses a mistyped word, which would otherwise look like an empty trail.
func oneOf[T ~string](flag string, given []string, choices []T) error {
	for _, word := range given {
		if !slices.Contains(choices, T(strings.ToLower(word))) {
			list := strings.ReplaceAll(strings.Trim(fmt.Sprint(choices), "[]"), " ", ", ")
			return fmt.Errorf("%s: %q is none of %s", flag, sanitize.Short(word), list)
		}
	}
	return nil
}
