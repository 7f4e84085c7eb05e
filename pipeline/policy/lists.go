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

func appendUnique[T comparable](items []T, more ...T) []T {
	for _, item := range more {
		if !slices.Contains(items, item) {
			items = append(items, item)
		}
	}
	return items
}

func sortedSet[T cmp.Ordered](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}

// clone returns a pointer to a copy, or nil for nil.
func clone[T any](p *T) *T {
	if p == nil {
		return nil
	}
	return new(*p)
}
