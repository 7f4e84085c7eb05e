// Package pdf417 finds and reads PDF417 symbols (ISO/IEC 15438), full or compact, in grey levels.
//
// A symbol is rows of codewords, each 17 modules wide, between two guards: the start and the stop
// pattern. Next to each guard is a column of row indicators, which give each row's number and the
// symbol's shape. Either guard is enough to read it:
//
//  1. locate.go finds areas of parallel stripes, and looks for a guard on a line across each.
//  2. guard.go follows the guard to its ends, and measures blur and spread of ink on it.
//  3. indicators.go reads the column beside it.
//  4. columns.go moves across the symbol, and aligns each column to its own edges (strip.go).
//  5. match.go finds the codeword whose blurred pattern is nearest to each cell.
//  6. correct.go erases the least certain codewords and corrects errors.
//  7. compaction.go turns codewords into bytes.
package pdf417
