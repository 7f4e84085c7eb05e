// Package source fetches and verifies trust. Each type of source has a Driver,
// which holds its settings, and a row in the table in types.go.
//
// Config.Sync takes an Input, with what the source gave before, and returns a
// Result, with what it gives now. Storing and scheduling are left to package syncer.
//
// Content comes in named parts, such as one file or one country's signers. A sync
// adds a new part, confirms an unchanged one, or carries over one that it could
// not check, which then ages. A part that it does not list is removed. A part's
// model.Memo has what the next sync needs to detect a change, such as an ETag.
package source
