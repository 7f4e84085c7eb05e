package broker

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
)

// routeOffset takes NATS's usual client port, 4222, to its usual route port.
const routeOffset = 2000

// The paths are relative to the folder in which nats-server is started.
const nodeConfig = `# A node of a sealgate fleet's cluster. In this folder, run: nats-server -c nats.conf
server_name: %[1]s
listen: %[2]q
ping_interval: "20s"
authorization { timeout: %[3]d }
tls { cert_file: "node.pem", key_file: "node.key", timeout: %[3]d }
jetstream { store_dir: "data", max_file_store: %[4]d }

# The hub sends the fleet's account, and each revocation, by itself.
operator: %[5]q
system_account: %[6]q
resolver { type: full, dir: "accounts", interval: "10s" }
resolver_preload { %[6]s: %[7]q }
`

const clusterConfig = `
cluster {
  name: sealgate
  listen: %q
  no_advertise: true
  routes: [%s]
  tls { cert_file: "node.pem", key_file: "node.key", ca_file: "ca.pem", timeout: %d }
}
`

// WriteNodes writes a folder for each address, with all that a stock
// nats-server needs to be that node. routes are the addresses at which the
// nodes meet each other, and may be empty. It returns the folders.
func WriteNodes(a *enroll.Authority, urls, routes []string, dir string) (folders []string, err error) {
	if routes, err = routesFor(urls, routes); err != nil {
		return nil, err
	}
	operator, system, err := a.Operator()
	if err != nil {
		return nil, err
	}
	var all, hosts []string
	for _, route := range routes {
		host, _, _ := net.SplitHostPort(route)
		all, hosts = append(all, strconv.Quote("nats://"+route)), append(hosts, host)
	}
	for i, url := range urls {
		name := fmt.Sprintf("node%d", i+1)
		text := fmt.Sprintf(nodeConfig, name, listenAt(strings.TrimPrefix(url, "tls://")), handshakeTimeout, int64(storeLimit), operator.JWT, system.ID, system.JWT)
		if len(urls) > 1 {
			text += fmt.Sprintf(clusterConfig, listenAt(routes[i]), strings.Join(all, ", "), handshakeTimeout)
		}
		// Each certificate has every node's name, since a node that is discovered by gossip is verified
		// under the name of the node that announced it.
		certificate, key, err := a.Certify(hosts...)
		if err != nil {
			return nil, err
		}
		folder := filepath.Join(dir, name)
		if err := os.MkdirAll(folder, 0o750); err != nil {
			return nil, err
		}
		for file, data := range map[string][]byte{"nats.conf": []byte(text), "node.pem": certificate, "node.key": key, "ca.pem": a.CAPEM()} {
			if err := os.WriteFile(filepath.Join(folder, file), data, 0o600); err != nil {
				return nil, err
			}
		}
		folders = append(folders, folder)
	}
	return folders, nil
}

func routesFor(urls, routes []string) ([]string, error) {
	if len(routes) > 0 && len(routes) != len(urls) {
		return nil, fmt.Errorf("--route: give one for each of the %d nats.urls, in their order", len(urls))
	}
	for _, route := range routes {
		host, port, err := net.SplitHostPort(route)
		if numeric := port != "" && strings.Trim(port, "0123456789") == ""; err != nil || host == "" || !numeric {
			return nil, fmt.Errorf("--route: %q is not a host and a port; write it like nats1.example.org:6222", route)
		}
	}
	for _, url := range urls[len(routes):] {
		host, text, _ := net.SplitHostPort(strings.TrimPrefix(url, "tls://"))
		port, _ := strconv.Atoi(text)
		if port+routeOffset > 65535 {
			return nil, errors.New("the ports are too high to derive the cluster's own from; give them with --route")
		}
		routes = append(routes, net.JoinHostPort(host, strconv.Itoa(port+routeOffset)))
	}
	return routes, nil
}

// listenAt returns the listen address: loopback for a loopback host, and otherwise every interface.
func listenAt(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if ip, err := netip.ParseAddr(host); host != "localhost" && (err != nil || !ip.IsLoopback()) {
		host = "0.0.0.0"
	}
	return net.JoinHostPort(host, port)
}
