package hub

import (
	"crypto/x509"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// GateAccess returns the connection settings for a gate's credential, without a login.
func GateAccess(config *config.Hub, a *enroll.Authority) (fleet.Access, error) {
	access, err := clusterAccess(config, fleetAccess(a))
	access.URLs, access.Login = config.NATS.Advertise, ""
	return access, err
}

func fleetAccess(a *enroll.Authority) fleet.Access {
	return fleet.Access{CA: string(a.CAPEM()), ServerName: enroll.ServerName}
}

// clusterAccess overrides access with the CA and credentials that are configured for an external cluster.
func clusterAccess(config *config.Hub, access fleet.Access) (fleet.Access, error) {
	if path := config.NATS.CA; path != "" {
		data, err := textfile.ReadSmall(path)
		if err != nil {
			return access, fmt.Errorf("nats.ca: %w", err)
		}
		if access.CA, access.ServerName = string(data), ""; !x509.NewCertPool().AppendCertsFromPEM([]byte(access.CA)) {
			return access, fmt.Errorf("nats.ca: %s holds no certificate in PEM; name that of the cluster's authority", path)
		}
		if strings.Contains(access.CA, "PRIVATE KEY") { // it would go to every gate
			return access, fmt.Errorf("nats.ca: %s holds a private key; name a file with certificates alone", path)
		}
	}
	if path := config.NATS.Credentials; path != "" {
		var err error
		if access.Login, err = ReadLogin(path); err != nil {
			return access, fmt.Errorf("nats.credentials: %w", err)
		}
	}
	return access, nil
}

// ReadLogin reads a NATS credentials file or nkey seed.
func ReadLogin(path string) (string, error) {
	data, err := textfile.ReadSmall(path)
	if err != nil {
		return "", err
	}
	access := fleet.Access{Login: string(data)}
	if err := access.CheckLogin(); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return access.Login, nil
}
