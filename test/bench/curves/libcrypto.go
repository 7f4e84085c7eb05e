//go:build libcrypto

package main

/*
#cgo LDFLAGS: -lcrypto
#include <stdlib.h>
#include <time.h>
#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/err.h>
#include <openssl/evp.h>

// new_verifier returns NULL for a point that is no valid public key.
static EVP_PKEY_CTX *new_verifier(char *curve, void *point, size_t size) {
	OSSL_PARAM params[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, curve, 0),
		OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY, point, size),
		OSSL_PARAM_construct_end(),
	};
	EVP_PKEY *key = NULL;
	EVP_PKEY_CTX *reader = EVP_PKEY_CTX_new_from_name(NULL, "EC", NULL), *verifier = NULL;
	if (EVP_PKEY_fromdata_init(reader) == 1 && EVP_PKEY_fromdata(reader, &key, EVP_PKEY_PUBLIC_KEY, params) == 1) {
		verifier = EVP_PKEY_CTX_new(key, NULL);
		if (EVP_PKEY_public_check_quick(verifier) != 1 || EVP_PKEY_verify_init(verifier) != 1) {
			EVP_PKEY_CTX_free(verifier);
			verifier = NULL;
		}
	}
	EVP_PKEY_free(key);
	EVP_PKEY_CTX_free(reader);
	ERR_clear_error();
	return verifier;
}

static int sign_with_new_key(char *curve, void *digest, size_t size, void *point, size_t *point_size, void *sig, size_t *sig_size) {
	EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", curve);
	if (key == NULL) return 0;
	EVP_PKEY_CTX *signer = EVP_PKEY_CTX_new(key, NULL);
	int ok = EVP_PKEY_get_octet_string_param(key, OSSL_PKEY_PARAM_ENCODED_PUBLIC_KEY, point, *point_size, point_size) == 1 &&
		EVP_PKEY_sign_init(signer) == 1 && EVP_PKEY_sign(signer, sig, sig_size, digest, size) == 1;
	EVP_PKEY_CTX_free(signer);
	EVP_PKEY_free(key);
	return ok;
}

static long long thread_nanoseconds(void) {
	struct timespec t;
	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
	return t.tv_sec * 1000000000LL + t.tv_nsec;
}
*/
import "C"

import (
	"fmt"
	"time"
	"unsafe"
)

func peerVersion() string { return C.GoString(C.OpenSSL_version(C.OPENSSL_VERSION)) }

func threadTime() time.Duration { return time.Duration(C.thread_nanoseconds()) }

// peerKey is a public key in libcrypto, set up for verifying.
type peerKey struct{ context *C.EVP_PKEY_CTX }

func newPeerKey(curve string, point []byte) (key peerKey, ok bool) {
	name := C.CString(curve)
	defer C.free(unsafe.Pointer(name))
	key.context = C.new_verifier(name, unsafe.Pointer(&point[0]), C.size_t(len(point)))
	return key, key.context != nil
}

func (k peerKey) free() { C.EVP_PKEY_CTX_free(k.context) }

func (k peerKey) verify(digest, sig []byte) bool {
	return C.EVP_PKEY_verify(k.context, (*C.uchar)(&sig[0]), C.size_t(len(sig)), (*C.uchar)(&digest[0]), C.size_t(len(digest))) == 1
}

// peerSign has libcrypto make a key and sign digest with it.
func peerSign(curve string, digest []byte) (point, sig []byte, err error) {
	name := C.CString(curve)
	defer C.free(unsafe.Pointer(name))
	point, sig = make([]byte, 256), make([]byte, 256)
	pointSize, sigSize := C.size_t(len(point)), C.size_t(len(sig))
	if C.sign_with_new_key(name, unsafe.Pointer(&digest[0]), C.size_t(len(digest)),
		unsafe.Pointer(&point[0]), &pointSize, unsafe.Pointer(&sig[0]), &sigSize) != 1 {
		return nil, nil, fmt.Errorf("libcrypto cannot sign on %s", curve)
	}
	return point[:pointSize], sig[:sigSize], nil
}
