package setup

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/issuer"
)

const signerFolder = "visa-signers"

var plainScalar = regexp.MustCompile(`^[A-Za-z0-9/][\w/.-]*$`)

// scalar quotes text where YAML needs it. The loader keeps words such as NO and 007 as they are written.
func scalar(text string) string {
	if plainScalar.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text)
}

// render returns the text of the configuration.
func render(a *answers, p *place) []byte {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	if a.purpose.trial {
		line("# TRIAL GATE: IT TRUSTS SPECIMENS, SO ANYONE WITH A TEST CODE CAN OPEN IT.")
		line("# Run \"sealgate init\" again before it serves travellers.\n#")
	}
	line("# Written by \"sealgate init\". After a change, run \"sealgate reload\".")
	line("# docs/reference/configuration.md describes every key.")
	line("gate: %s", scalar(a.gate))
	line("state_dir: %s  # the trust store and the audit trail", scalar(p.stateDir))

	line("\nscanners:")
	for _, entry := range a.scanners {
		line("  - %s", entry)
	}
	line("\ndisplays:")
	if !a.hasOutput("terminal") {
		line("  - {type: terminal}  # verdicts on standard output, or in the journal")
	}
	if !a.hasOutput("socket") {
		line("  - {type: socket, path: %s}  # for kiosk software", scalar(p.socket()))
	}
	for _, entry := range a.outputs {
		line("  - %s", entry)
	}

	line("\n# Whose signatures count: see docs/guides/trust.md.\ntrust:\n  sources:")
	for _, preset := range a.purpose.presets {
		line("    - preset: %s", preset)
	}
	if a.purpose.visas {
		line("    # No preset supplies the signers of visas. Put each state's certificates in this folder.")
		line("    - {name: visa-signers, type: files, path: %s}", signerFolder)
	}
	if a.purpose.trial {
		line("    - %s", specimenSource(a.specimens))
	}
	if p.localTrust {
		line("    - {name: local, type: files, path: trust}")
	}

	line("\n# Accepts %s.\n# Check that against your own rules: see docs/guides/policy.md.\npolicy:", a.purpose.about)
	line("  time_zone: %s", scalar(a.zone))
	for _, rule := range a.purpose.policy {
		line("  %s", rule)
	}
	switch {
	case !a.purpose.visas:
	case a.states == nil:
		line("  # visa: {states: [DE, FR]}  # without this, a visa passes from any state whose signer is trusted")
	default:
		line("  visa: {states: [%s]}", strings.Join(a.states, ", "))
	}
	return []byte(text.String())
}

func specimenSource(folder string) string {
	return fmt.Sprintf("{name: specimens, type: files, path: %s}", scalar(filepath.Join(folder, issuer.TrustFolder)))
}
