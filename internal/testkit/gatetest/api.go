package gatetest

import (
	"fmt"
	"os"
	"strings"
)

// Token returns the token that AddAPI gives a client.
func Token(client string) string { return "token-of-the-client-" + client }

// AddAPI adds the API on a free port to Extra, and returns its address with no slash at the end. Each
// client is a name and rights, such as "desk: read, override".
func (g *Gate) AddAPI(origins []string, clients ...string) string {
	g.t.Helper()
	var entries []string
	for _, client := range clients {
		name, rights, _ := strings.Cut(client, ":")
		g.must(os.WriteFile(g.Path(name+".token"), []byte(Token(name)+"\n"), 0o600))
		entries = append(entries, fmt.Sprintf("{name: %s, token_file: %[1]s.token, may: [%s]}", name, rights))
	}
	address := FreeAddress()
	g.Extra += fmt.Sprintf("\napi: {listen: %q, origins: [%s], clients: [%s]}\n", address, strings.Join(origins, ", "), strings.Join(entries, ", "))
	return "http://" + address
}
