// Package relay is SafeIsland's Secure Messaging Server. A wallet writes an
// object, the non-personal half of a credential, and a gate reads it. An object
// is deleted by its first read or after two minutes. It is only ever in memory,
// and is never logged.
package relay
