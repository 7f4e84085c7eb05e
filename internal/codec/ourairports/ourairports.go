// Package ourairports reads the country of each airport from the airports.csv that ourairports.com publishes.
package ourairports

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// maxTitleRows is how many rows a spreadsheet may have above its header.
const maxTitleRows = 20

// Parse returns the two-letter country of each airport that has an IATA code. Closed airports are left
// out, since their codes are given to others. The file may have been saved by a spreadsheet.
func Parse(data []byte) (map[string]string, error) {
	data = textfile.Clean(data)
	for _, separator := range ",;\t|" {
		rows := csv.NewReader(bytes.NewReader(data))
		rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes = separator, -1, true
		rows.TrimLeadingSpace = separator != '\t'
		for range maxTitleRows {
			header, err := rows.Read()
			if err != nil {
				break
			}
			if column(header, "iata_code") >= 0 && column(header, "iso_country") >= 0 {
				return readAirports(rows, header)
			}
		}
	}
	return nil, errors.New("it has no header with iata_code and iso_country; use airports.csv from ourairports.com")
}

func column(header []string, name string) int {
	return slices.IndexFunc(header, func(title string) bool {
		return strings.EqualFold(strings.NewReplacer(" ", "_", "-", "_").Replace(strings.TrimSpace(title)), name)
	})
}

func readAirports(rows *csv.Reader, header []string) (map[string]string, error) {
	iata, iso, kind := column(header, "iata_code"), column(header, "iso_country"), column(header, "type")
	countries := map[string]string{}
	for {
		row, err := rows.Read()
		switch {
		case errors.Is(err, io.EOF) && len(countries) == 0:
			return nil, errors.New("no row has an iata_code; use airports.csv from ourairports.com")
		case errors.Is(err, io.EOF):
			return countries, nil
		case err != nil:
			return nil, err
		}
		cell := func(i int) string {
			if i < 0 || i >= len(row) {
				return ""
			}
			return strings.ToUpper(strings.TrimSpace(row[i]))
		}
		airport, code := cell(iata), country.Alpha2(cell(iso))
		if !bcbp.IsAirport(airport) || strings.HasPrefix(cell(kind), "CLOSED") {
			continue
		}
		line, _ := rows.FieldPos(0)
		if code == "" {
			return nil, fmt.Errorf("line %d: %q is not the country of %s; write two letters, such as NA for Namibia", line, sanitize.Short(cell(iso)), airport)
		}
		if other := countries[airport]; other != "" && other != code {
			return nil, fmt.Errorf("line %d: %s is in %s here, and in %s further up; remove one of the rows", line, airport, code, other)
		}
		countries[airport] = code
	}
}
