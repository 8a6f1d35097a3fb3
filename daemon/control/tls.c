#include "daemon/control/tls.h"

#include <openssl/err.h>
#include <signal.h>
#include <stdlib.h>

enum {
    CERTIFICATES_MAX_BYTES = 4096
};

struct tls {
    SSL_CTX *context;
};

static bool describe(X509 *certificate)
{
    X509_NAME *name = X509_NAME_new();
    bool done =
        name && X509_set_version(certificate, X509_VERSION_3) &&
        ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1) &&
        X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, (const uint8_t *)"retap", -1, -1, 0) &&
        X509_set_subject_name(certificate, name) && X509_set_issuer_name(certificate, name) &&
        ASN1_TIME_set_string_X509(X509_getm_notBefore(certificate), "19700101000000Z") &&
        ASN1_TIME_set_string_X509(X509_getm_notAfter(certificate), "99991231235959Z");

    X509_NAME_free(name);
    return done;
}

static bool set_identity(SSL_CTX *context, const struct private_key *key)
{
    EVP_PKEY *pair = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, key->bytes, KEY_SIZE);
    X509 *certificate = X509_new();
    bool done = pair && certificate && describe(certificate) &&
                X509_set_pubkey(certificate, pair) && X509_sign(certificate, pair, NULL) > 0 &&
                SSL_CTX_use_certificate(context, certificate) == 1 &&
                SSL_CTX_use_PrivateKey(context, pair) == 1;

    X509_free(certificate);
    EVP_PKEY_free(pair);
    return done;
}

/* Takes the place of all chain verification. The handshake itself proves who holds the key. */
static int verify_pin(X509_STORE_CTX *store, void *unused)
{
    const SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
    const struct tls_pin *pin = SSL_get_app_data(ssl);
    const EVP_PKEY *shown = X509_get0_pubkey(X509_STORE_CTX_get0_cert(store));
    struct public_key key;
    size_t size = sizeof key.bytes;

    (void)unused;
    if (shown && EVP_PKEY_get_id(shown) == EVP_PKEY_ED25519 &&
        EVP_PKEY_get_raw_public_key(shown, key.bytes, &size) == 1 &&
        pin->allows(pin->context, &key))
        return 1;
    X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED); /* the alert is bad_certificate */
    return 0;
}

static bool set_policy(SSL_CTX *context)
{
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    SSL_CTX_set_cert_verify_callback(context, verify_pin, NULL);
    SSL_CTX_set_max_cert_list(context, CERTIFICATES_MAX_BYTES);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);

    /* Otherwise one read lasts as long as a peer keeps sending key updates. */
    SSL_CTX_clear_mode(context, SSL_MODE_AUTO_RETRY);
    return SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) == 1 &&
           SSL_CTX_set_num_tickets(context, 0) == 1 &&
           SSL_CTX_set1_groups_list(context, "X25519") == 1 &&
           SSL_CTX_set1_sigalgs_list(context, "ed25519") == 1 &&
           SSL_CTX_set_ciphersuites(context,
                                    "TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256") == 1;
}

struct tls *tls_new(const struct private_key *key, struct error *error)
{
    struct tls *tls = calloc(1, sizeof *tls);

    signal(SIGPIPE, SIG_IGN);
    if (tls)
        tls->context = SSL_CTX_new(TLS_method());
    if (tls && tls->context && set_policy(tls->context) && set_identity(tls->context, key))
        return tls;

    const char *reason = ERR_reason_error_string(ERR_peek_error());

    error_set(error, "cannot set up TLS 1.3 with Ed25519: %s", reason ? reason : "out of memory");
    tls_free(tls);
    return NULL;
}

void tls_free(struct tls *tls)
{
    if (tls)
        SSL_CTX_free(tls->context);
    free(tls);
}

SSL *tls_wrap(struct tls *tls, int descriptor, bool dialled, struct tls_pin *pin)
{
    SSL *ssl = SSL_new(tls->context);

    if (!ssl || SSL_set_fd(ssl, descriptor) != 1 || SSL_set_app_data(ssl, pin) != 1) {
        SSL_free(ssl);
        return NULL;
    }
    if (dialled)
        SSL_set_connect_state(ssl);
    else
        SSL_set_accept_state(ssl);
    return ssl;
}
