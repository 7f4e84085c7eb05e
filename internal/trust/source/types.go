package source

// sourceTypes has a row for each value of a source's "type" key. To add a type,
// write a Driver in a file of its own, and list it here.
var sourceTypes = []struct {
	name      string
	newDriver func() Driver
}{
	{"files", func() Driver { return new(Files) }},
	{"master-list", func() Driver { return new(MasterList) }},
	{"crl", func() Driver { return new(CRL) }},
	{"dcc-gateway", func() Driver { return new(Gateway) }},
	{"dcc-service", func() Driver { return new(Service) }},
	{"did", func() Driver { return new(DID) }},
	{"cred-keys", func() Driver { return new(CREDKeys) }},
	{"shc-directory", func() Driver { return new(Directory) }},
	{"bundle", func() Driver { return new(Bundle) }},
	{"fleet", func() Driver { return new(Hub) }},
}

// Variants returns an empty driver of each type, for package yamlconf to fill.
func (c *Config) Variants() map[string]any {
	variants := make(map[string]any, len(sourceTypes))
	for _, t := range sourceTypes {
		variants[t.name] = t.newDriver()
	}
	return variants
}
