// Package ledger reads a SafeIsland registry from Ethereum nodes. It holds no key and cannot write.
//
// A registry is a tree of names, as in ENS, and the children of a parent such as "issuers" are
// entities, each with a DID document. The tree's nodes are called names here, since a Node is a server.
//
// Call Chain.Agree for a View of one block that all nodes have, and then View.Entities. Every question
// goes to every node, and any failure or difference is an error, so one honest node is enough to keep
// a false answer out. The package reads the original SafeIsland contracts and those of
// internal/safeisland/registry alike. docs/development/registry.md has the reasons.
package ledger
