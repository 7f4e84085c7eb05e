package source

// IsDID reports whether text is a DID, with no path or #key.
func IsDID(text string) bool { return didSyntax.MatchString(text) }
