// Package snapshot decides who may sign what. A [Snapshot] holds every trusted key
// and revocation at one moment. To check a credential:
//
//  1. look up the signers that it names, for example with HC1Signers;
//  2. call Authorize for each whose key verifies the signature, until one is
//     accepted: a key may be trusted in several ways, of which one suffices;
//  3. call CheckRevoked with that signer.
//
// A Snapshot never changes: each sync builds a new one. It is safe for concurrent
// use, and touches neither disk, network nor clock. What its methods return must
// not be modified.
package snapshot
