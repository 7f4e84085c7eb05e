package daemon

import (
	"net/http"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/pipeline"
)

// operator is the view of the gate for the people who run it.
type operator struct{}

func newOperator(*gate) *operator { return &operator{} }

func (*operator) record(*pipeline.Outcome)              {}
func (*operator) mount(*http.ServeMux)                  {}
func (*operator) webDisplay(web.Config) display.Display { return nil }
