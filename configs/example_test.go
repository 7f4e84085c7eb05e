package configs_test

import (
	"testing"

	"github.com/sealgate/sealgate/configs"
)

func TestExampleLoads(t *testing.T) {
	config, err := configs.Load("sealgate.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if config.Gate == "" || config.Displays[0].Name != "socket" || config.Trust.Sources[0].Name != "local" {
		t.Errorf("got %+v", config)
	}
}
