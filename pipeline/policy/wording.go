package policy

import "slices"

// ago words a number of days in the past.
func ago(days Days) string {
	if days == 0 {
		return "today"
	}
	return days.String() + " ago"
}

func each[T any](items []T, word func(T) string) []string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = word(item)
	}
	return words
}

func including(items []string, item string) []string {
	if slices.Contains(items, item) {
		return items
	}
	return append(items, item)
}
