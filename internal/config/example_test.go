package config_test

import (
	"testing"

	"github.com/sealgate/sealgate/internal/config"
)

func TestExampleLoads(t *testing.T) {
	config, err := config.Load("../../configs/sealgate.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if config.Gate == "" || config.Displays[0].Name != "socket" || config.Trust.Sources[0].Name != "local" {
		t.Errorf("got %+v", config)
	}
}
