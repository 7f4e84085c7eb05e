package daemon

import (
	"context"
	"net/http"
	"time"

	"github.com/sealgate/sealgate/configs"
	"github.com/sealgate/sealgate/pipeline"
)

// records is what the gate keeps of its verdicts.
type records struct{}

func openRecords(*gate) (*records, error) { return &records{}, nil }

func (*records) run(context.Context)           {}
func (*records) record(*pipeline.Outcome)      {}
func (*records) mount(*http.ServeMux)          {}
func (*records) problems(time.Time) []string   { return nil }
func (*records) accepts(*configs.Config) error { return nil }
func (*records) reconfigure(*configs.Config)   {}
func (*records) close() error                  { return nil }

func (*records) claim(context.Context, [][32]byte, time.Time) ([]string, error) { return nil, nil }
