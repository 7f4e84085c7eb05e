package dcc_test

import (
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

type object = specimen.Object

var now, daysAgo = pipelinetest.Now, pipelinetest.DaysAgo

func must[T any](value T, err error) T { return trusttest.Must(value, err) }
