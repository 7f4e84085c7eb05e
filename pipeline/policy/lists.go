package policy

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
)

func diseaseID(d healthcodes.Disease) string    { return string(d) }
func productID(p *healthcodes.Product) string   { return p.ID }
func productName(p *healthcodes.Product) string { return p.Name }

func ago(days Days) string {
	if days == 0 {
		return "today"
	}
	return days.String() + " ago"
}

func mapStrings[T any](items []T, word func(T) string) []string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = word(item)
	}
	return words
}

func appendUnique(items []string, item string) []string {
	if slices.Contains(items, item) {
		return items
	}
	return append(items, item)
}

func sortedSet[T cmp.Ordered](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}
