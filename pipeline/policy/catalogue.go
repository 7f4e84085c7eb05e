package policy

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
)

// WithWHOProducts returns the configuration with the content of the file WHOProducts in WHOProductIDs,
// so that it no longer needs that file.
func (c Config) WithWHOProducts() (Config, error) {
	if c.WHOProducts == "" {
		return c, nil
	}
	ids, err := healthcodes.ReadWHOExport(c.WHOProducts)
	if err != nil {
		return c, fmt.Errorf("policy.who_products: %w", err)
	}
	maps.Copy(ids, c.WHOProductIDs)
	c.WHOProducts, c.WHOProductIDs = "", ids
	return c, nil
}

func (c *Config) checkWHOProducts() error {
	if c.WHOProducts == "" {
		return nil
	}
	if _, err := healthcodes.ReadWHOExport(c.WHOProducts); err != nil {
		return yamlconf.Invalid("who_products", "%v", err)
	}
	return nil
}

func (c *compiler) whoProducts() {
	for _, id := range slices.Sorted(maps.Keys(c.config.WHOProductIDs)) {
		if err := c.codes.AddWHOProduct(id, c.config.WHOProductIDs[id]); err != nil {
			c.fail("who_product_ids."+id, "%v", err)
		}
	}
}
