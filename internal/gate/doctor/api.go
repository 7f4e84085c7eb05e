package doctor

import (
	"fmt"
	"os"

	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
)

// checkAPI reads the secrets, and opens the port for a moment unless the daemon has it.
func (e *checker) checkAPI() {
	const check = status.APITopic
	config := e.config.API
	if config == nil {
		return
	}
	for _, client := range config.Clients {
		if e.unit != nil && !e.unit.maySee(client.TokenFile) {
			e.add(Fault, check, "the unit hides "+client.TokenFile+" from the daemon", "move it to "+configFolder)
		} else if info, err := os.Stat(client.TokenFile); err == nil && info.Mode().Perm()&0o006 != 0 {
			e.add(Warning, check, fmt.Sprintf("every user may read or change the token of %q", client.Name), fmt.Sprintf(`run "sudo chmod o-rw %s"`, client.TokenFile))
		}
	}
	port := config.Port()
	_, err := config.Load()
	if err == nil && !e.running {
		err = tryPort(port)
	}
	if err != nil {
		e.addLines(Fault, check, "", err.Error(), `check the "api" section`)
		return
	}
	e.ok(check, "the API's address is %s", port.URL())
}

func tryPort(port httpserver.Config) error {
	listener, err := httpserver.ListenPort(port, 1)
	if err != nil {
		return err
	}
	return listener.Close()
}
