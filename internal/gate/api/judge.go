package api

import (
	"context"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// ScannerPrefix and a client's name are the name of the scanner in the verdicts of its scans.
const ScannerPrefix = "api:"

// verdictWithin is longer than any wait for a relay or a fleet.
const verdictWithin = time.Minute

func (s *Server) readCodes(c *call) ([][]byte, error) {
	files, err := c.readFiles()
	if err != nil {
		return nil, err
	}
	return s.codesIn(c.Context(), files)
}

// slotsFor keeps the codes that wait for a relay from holding a core.
func (s *Server) slotsFor(codes [][]byte) slots {
	if slices.ContainsFunc(codes, splitcode.IsSplit) {
		return s.relays
	}
	return s.cores
}

func (s *Server) verify(c *call) error {
	codes, err := s.readCodes(c)
	if err != nil {
		return err
	}
	var verdict pipeline.Verdict
	held := s.slotsFor(codes)
	err = held.do(c.Context(), "codes", func() error {
		started := time.Now()
		verdict = s.judge(c.Context(), codes, held)
		verdict.ElapsedUS = time.Since(started).Microseconds()
		return nil
	})
	if err != nil {
		return err
	}
	return c.answer(encode(&verdict))
}

// judge turns a panic into a red, as the lane does.
func (s *Server) judge(ctx context.Context, codes [][]byte, held slots) (verdict pipeline.Verdict) {
	defer func() {
		if cause := recover(); cause != nil {
			s.host.Log.Error("panic while judging", sanitize.Panic(cause)...)
			verdict.TurnAway(credential.Faultf(credential.ReasonInternal, "The gate failed to judge the code; send it again"))
		}
	}()
	return s.host.Verify(ctx, codes, held.freeDuring)
}

func (s *Server) scan(c *call) error {
	codes, err := s.readCodes(c)
	if err != nil {
		return err
	}
	var best pipeline.Verdict
	var event []byte
	err = s.scans.do(c.Context(), "scans", func() error {
		for _, code := range codes {
			answer, err := s.scanOne(c.Context(), ScannerPrefix+c.caller.Name, code)
			if err != nil {
				return err
			}
			line := answer.JSON()
			if answer.Result == string(credential.Green) || answer.TurnedAway {
				event = line
				break
			}
			var verdict pipeline.Verdict
			if json.Unmarshal(line, &verdict) != nil || event == nil || verdict.Supersedes(&best) {
				best, event = verdict, line
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return c.answer(event)
}

func (s *Server) scanOne(ctx context.Context, name string, code []byte) (scanner.Answer, error) {
	answers, late := make(chan scanner.Answer, 1), time.After(verdictWithin)
	scan := scanner.Scan{Scanner: name, Data: code, At: time.Now(), Answer: func(a scanner.Answer) { answers <- a }}
	for queue := s.host.Scans; ctx.Err() == nil; {
		select {
		case queue <- scan:
			queue = nil
		case answer := <-answers:
			return answer, nil
		case <-ctx.Done():
		case <-late:
			return scanner.Answer{}, unavailable.errorf("the scan got no verdict; look at the gate's status before you scan again")
		}
	}
	return scanner.Answer{}, ctx.Err()
}
