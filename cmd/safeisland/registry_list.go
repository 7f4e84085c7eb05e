package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/cmd/internal/cli"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/ledger"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

type registryList struct {
	registryFlags
	Parent []string `default:"issuers,verifiers" placeholder:"NAME" help:"List this name's children, such as ala in the original contracts (default: ${default})."`
	JSON   bool     `help:"Print JSON, with the documents."`
}

type listedEntity struct {
	Parent   string         `json:"parent"`
	DID      string         `json:"did,omitempty"`
	Name     string         `json:"name,omitempty"`
	NodeHash ledger.Hash    `json:"node_hash"`
	Status   string         `json:"status"`
	Fault    string         `json:"fault,omitempty"`
	Keys     []string       `json:"keys"`
	Document jsontext.Value `json:"document,omitzero"`
}

func (cmd *registryList) Run(ctx context.Context, c *console) error {
	return cmd.withChain(func(chain ledger.Chain) error {
		view, err := chain.Agree(ctx, time.Now())
		if err != nil {
			return err
		}
		var rows []listedEntity
		for _, parent := range cmd.Parent {
			entities, err := view.Entities(ctx, cmd.Registry, parent)
			if err != nil {
				return err
			}
			for i := range entities {
				rows = append(rows, describeEntity(parent, &entities[i]))
			}
		}
		if time.Since(view.Block.Time()) > ledger.DefaultMaxBlockAge {
			cli.Warn(c.err, "the latest block is of "+view.Block.Time().Format(time.RFC3339)+", so a node may have stalled, and gates refuse it")
		}
		if cmd.JSON {
			return cli.WriteJSON(c.out, struct {
				ChainID  uint64         `json:"chain_id"`
				Block    uint64         `json:"block"`
				Time     time.Time      `json:"time"`
				Entities []listedEntity `json:"entities"`
			}{view.ChainID, uint64(view.Block.Number), view.Block.Time(), rows})
		}
		return showEntities(c, rows)
	})
}

func describeEntity(parent string, e *ledger.Entity) listedEntity {
	row := listedEntity{Parent: parent, DID: e.DID, Name: e.Name, NodeHash: e.NameHash, Status: "active", Document: e.Document}
	if e.Fault != nil {
		row.Status, row.Fault = "refused", e.Fault.Error()
	}
	if !e.Active && e.DIDHash != (ledger.Hash{}) {
		row.Status = "suspended"
	}
	if document, err := parse.DID(e.Document, e.DID); err == nil {
		for _, key := range document.Part.Keys {
			row.Keys = append(row.Keys, key.ID)
		}
	}
	return row
}

func showEntities(c *console, rows []listedEntity) error {
	if len(rows) == 0 {
		_, err := fmt.Fprintln(c.out, "No entity is registered.")
		return err
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PARENT\tDID\tSTATUS\tKEYS")
	for _, row := range rows {
		label := sanitize.Text(cmp.Or(row.DID, row.Name, row.NodeHash.String()))
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", sanitize.Text(row.Parent), label, row.Status, sanitize.Text(cmp.Or(strings.Join(row.Keys, ", "), "none")))
		if row.Fault != "" {
			cli.Warn(c.err, label+": "+row.Fault)
		}
	}
	return table.Flush()
}
