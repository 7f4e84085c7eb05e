package source

// Variants returns an empty driver for each value of a source's "type" key, for package yamlconf to fill.
// To add a type, write a Driver in a file of its own, and list it here.
func (c *Config) Variants() map[string]any {
	return map[string]any{
		"files":         new(Files),
		"master-list":   new(MasterList),
		"crl":           new(CRL),
		"dcc-gateway":   new(Gateway),
		"dcc-service":   new(Service),
		"did":           new(DID),
		"ledger":        new(Ledger),
		"cred-keys":     new(CREDKeys),
		"shc-directory": new(Directory),
		"bundle":        new(Bundle),
		"fleet":         new(Hub),
	}
}
