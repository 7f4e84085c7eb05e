package framing

// jsonEnd finds the end of a JSON text, where its brackets balance. If it was cut off, it ends
// where the next scan starts.
func (c cutter) jsonEnd() int {
	var (
		depth  int
		arrays uint64 // a bit for each open bracket, the innermost lowest
		last   byte   // the last byte that is not blank
		// A VDS-NC in a value position is either that value or the next scan. The byte after its closing
		// brace decides.
		inner, innerDepth int
		innerClosed       bool
	)
	for i := 0; i < len(c.b); i++ {
		ch := c.b[i]
		if isBlank(ch) {
			continue
		}
		if innerClosed {
			if ch != ',' && ch != '}' && ch != ']' {
				return inner
			}
			inner, innerClosed = 0, false
		}
		if isFrameMark(ch) {
			return i
		}
		if end, stop := c.newScanAt(i); stop {
			valueExpected := last == ':' || last == '[' || last == ',' && arrays&1 == 1
			if mayBeValue := ch == '{' && valueExpected; !mayBeValue || end == 0 || end < i {
				return end
			}
			inner, innerDepth = i, depth
		}
		// In JSON no letter follows a bracket, as it does in an AIM prefix.
		if i > 0 && (isBreak(c.b[i-1]) && c.lineStartsScan(i) || isAIM(c.b[i:])) {
			return i
		}
		switch ch {
		case '"':
			end, closed := c.jsonString(i + 1)
			if !closed {
				return end
			}
			i = end
		case '{':
			depth, arrays = depth+1, arrays<<1
		case '[':
			depth, arrays = depth+1, arrays<<1|1
		case '}', ']':
			if depth, arrays = depth-1, arrays>>1; depth == 0 {
				if mismatched := ch == ']' && c.b[0] == '{'; mismatched && !c.idle && len(c.b)-i < aimLength {
					return 0 // perhaps the start of an AIM prefix
				}
				return i + 1
			}
			innerClosed = inner > 0 && depth == innerDepth
		}
		last = ch
	}
	if innerClosed && c.idle {
		return inner
	}
	return 0
}

// jsonString returns the index of a string's closing quote. Failing that, it returns where the
// cut-off payload ends, or 0 if that is not yet known.
func (c cutter) jsonString(from int) (end int, closed bool) {
	// A string may quote a payload, but then it closes before the line ends.
	quoted := 0
	escaped := false
	for i := from; i < len(c.b); i++ {
		ch := c.b[i]
		switch {
		case ch == '"' && !escaped:
			return i, true
		case (isBreak(ch) || isFrameMark(ch) || ch == '\t') && quoted > 0:
			return quoted, false
		case isFrameMark(ch), isBreak(c.b[i-1]) && c.lineStartsScan(i):
			return i, false
		}
		if end, stop := c.newScanAt(i); stop {
			if ch == '{' || isBreak(c.b[i-1]) {
				return end, false
			}
			if quoted == 0 {
				quoted = end
			}
		}
		if ch == '\\' && c.doubled && hasPrefix(c.b[i+1:], `\`) {
			i++
		}
		escaped = ch == '\\' && !escaped
	}
	if c.idle {
		return quoted, false
	}
	return 0, false
}

// lineStartsScan reports whether the line at i, inside JSON, is another scan.
func (c cutter) lineStartsScan(i int) bool {
	k := classify(c.b[i:])
	return k != kindOther && k != kindJSON || isAIM(c.b[i:])
}

// continuesJSON reports whether b is more of the JSON whose brackets have just
// balanced, as they do too early in a scan that lost its head or its middle.
func continuesJSON(b []byte) match {
	switch {
	case b[0] == ']' && len(b) == 1:
		return maybe // perhaps the start of an AIM prefix
	case b[0] == ',', b[0] == '}', b[0] == ']' && !isLetter(b[1]):
		return yes
	}
	return no
}
