package configfile_test

import (
	"testing"

	"github.com/sealgate/sealgate/internal/configfile"
)

func TestExampleLoads(t *testing.T) {
	config, err := configfile.Load("../../configs/sealgate.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if config.Gate == "" || config.Displays[0].Name != "socket" || config.Trust.Sources[0].Name != "local" {
		t.Errorf("got %+v", config)
	}
}
