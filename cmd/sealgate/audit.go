package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type auditCommands struct {
	List         auditList         `cmd:"" default:"withargs" help:"List the recorded verdicts. This is the default; \"audit list --help\" has its filters."`
	Summary      auditSummary      `cmd:"" help:"Count the verdicts by result, reason, format, country, gate and scanner."`
	Export       auditExport       `cmd:"" help:"Write the records as CSV or JSON."`
	Verify       auditVerify       `cmd:"" help:"Check that no record was changed or removed."`
	Receipt      auditReceipt      `cmd:"" help:"Sign a receipt for the verdicts of a period."`
	CheckReceipt auditCheckReceipt `cmd:"" help:"Check a receipt's signature, and compare it with the trail."`
	Key          auditKey          `cmd:"" help:"Print the public key that checks receipts."`
}

type auditList struct {
	auditQuery
	Last int  `placeholder:"N" help:"Only the last N records."`
	JSON bool `help:"Print a line of JSON for each record."`
}

const auditRow = "%-19s  %-12s  %-10s  %-7s  %-18s  %-10s  %-11s  %-6s  %s"

func (cmd *auditList) Run(ctx context.Context, c *console) error {
	if cmd.Last < 0 {
		return errors.New("--last: write a number above 0")
	}
	out, shown := bufio.NewWriter(c.out), 0
	defer out.Flush()
	show := func(e *audit.Entry) error {
		if shown++; cmd.JSON {
			_, err := out.Write(e.Line())
			return err
		}
		if shown == 1 {
			fmt.Fprintf(out, auditRow+"\n", "TIME", "GATE", "SCANNER", "RESULT", "REASON", "FORMAT", "KIND", "ISSUER", "NOTE")
		}
		_, err := fmt.Fprintln(out, sanitize.Text(strings.TrimRight(recordLine(e), " ")))
		return err
	}
	var tail []*audit.Entry
	err := cmd.read(ctx, c, func(e *audit.Entry) error {
		if cmd.Last == 0 {
			return show(e)
		}
		tail = append(tail[max(len(tail)+1-cmd.Last, 0):], e)
		return nil
	})
	for _, e := range tail {
		err = cmp.Or(err, show(e))
	}
	if err == nil && shown == 0 && !cmd.JSON {
		fmt.Fprintln(out, "No records.")
	}
	return cmp.Or(err, out.Flush())
}

func recordLine(e *audit.Entry) string {
	when := e.Time.Local().Format(time.DateTime)
	if e.Event == audit.EventGap {
		lost := "an unknown number of records"
		if e.Lost > 0 {
			lost = humanize.Count(int(min(e.Lost, 1<<30)), "record")
		}
		return fmt.Sprintf("%-19s  %-12s  GAP: %s lost (%s)", when, e.Gate, lost, e.Cause)
	}
	if e.Event != audit.EventVerdict {
		return strings.TrimSpace(fmt.Sprintf("%-19s  %-12s  %s %s %s", when, e.Gate, strings.ToUpper(e.Event), cmp.Or(e.Outcome, e.Why), e.Remarks()))
	}
	dash := func(text string) string { return cmp.Or(text, "-") }
	return fmt.Sprintf(auditRow, when, e.Gate, e.Scanner, e.Result, e.Reason, dash(e.Format), dash(e.Kind), dash(e.Issuer.Country),
		strings.TrimSpace(e.Rule+" "+strings.Join(e.Notes, " ")))
}

type auditSummary struct {
	auditQuery
	JSON bool `help:"Print JSON."`
}

func (cmd *auditSummary) Run(ctx context.Context, c *console) error {
	var summary audit.Summary
	err := cmd.read(ctx, c, func(e *audit.Entry) error {
		summary.Add(&e.Record)
		return nil
	})
	if err != nil {
		return err
	}
	if cmd.JSON {
		return c.json(summary)
	}
	return showSummary(c.out, &summary)
}

func showSummary(out io.Writer, s *audit.Summary) error {
	if s.First.IsZero() {
		_, err := fmt.Fprintln(out, "No records.")
		return err
	}
	fmt.Fprintf(out, "%s from %s to %s\n", humanize.Count(int(s.Verdicts), "verdict"), s.First.Local().Format(time.DateTime), s.Last.Local().Format(time.DateTime))
	if s.Gaps > 0 {
		fmt.Fprintf(out, "%s, in place of at least %s\n", humanize.Count(int(s.Gaps), "gap"), humanize.Count(int(s.Lost), "lost record"))
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, group := range []struct {
		title  string
		counts audit.Counts
	}{
		{"Result", s.Results}, {"Reason", s.Reasons}, {"Format", s.Formats}, {"Country", s.Countries},
		{"Gate", s.Gates}, {"Scanner", s.Scanners}, {"Note", s.Notes},
	} {
		byCount := func(a, b string) int { return cmp.Or(cmp.Compare(group.counts[b], group.counts[a]), cmp.Compare(a, b)) }
		title := "\t\t\n" + group.title
		for _, value := range slices.SortedFunc(maps.Keys(group.counts), byCount) {
			count := group.counts[value]
			fmt.Fprintf(table, "%s\t%s\t%8d %5.1f%%\n", title, sanitize.Text(value), count, 100*float64(count)/float64(s.Verdicts))
			title = ""
		}
	}
	title := "\t\t\nLane"
	for _, event := range slices.Sorted(maps.Keys(s.Lane)) {
		fmt.Fprintf(table, "%s\t%s\t%8d\n", title, sanitize.Text(event), s.Lane[event])
		title = ""
	}
	return table.Flush()
}

type auditExport struct {
	auditQuery
	CSV  bool `xor:"as" help:"Write CSV. This is the default."`
	JSON bool `xor:"as" help:"Write a line of JSON for each record, which \"audit verify\" can check."`
}

func (cmd *auditExport) Run(ctx context.Context, c *console) error {
	if cmd.JSON {
		return (&auditList{auditQuery: cmd.auditQuery, JSON: true}).Run(ctx, c)
	}
	table := csv.NewWriter(c.out)
	table.UseCRLF = true
	_ = table.Write(audit.Columns()) // into a buffer; Error has any fault
	if err := cmd.read(ctx, c, func(e *audit.Entry) error { return table.Write(e.Row()) }); err != nil {
		return err
	}
	table.Flush()
	return table.Error()
}
