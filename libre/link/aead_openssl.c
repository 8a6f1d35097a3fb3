/* Both ciphers, on any processor. */
#include <openssl/core_names.h>
#include <openssl/evp.h>

#include "libre/link/aead.h"

enum {
    SAME_DIRECTION = -1,
};

static void *create(enum re_cipher cipher, bool sealing)
{
    const EVP_CIPHER *method =
        cipher == RE_AES_256_GCM ? EVP_aes_256_gcm() : EVP_chacha20_poly1305();
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();

    if (context != NULL && EVP_CipherInit_ex2(context, method, NULL, NULL, sealing, NULL) == 1)
        return context;
    EVP_CIPHER_CTX_free(context);
    return NULL;
}

static void destroy(void *context)
{
    EVP_CIPHER_CTX_free(context);
}

static bool set_key(void *context, const uint8_t key[RE_KEY_SIZE])
{
    return EVP_CipherInit_ex2(context, NULL, key, NULL, SAME_DIRECTION, NULL) == 1;
}

/* All but the tag. Neither cipher keeps bytes back for the end. */
static bool transform(EVP_CIPHER_CTX *context, const struct re_aead_job *job)
{
    int length;

    return EVP_CipherInit_ex2(context, NULL, NULL, job->nonce, SAME_DIRECTION, NULL) == 1 &&
           EVP_CipherUpdate(context, NULL, &length, job->header.data, (int)job->header.length) ==
               1 &&
           EVP_CipherUpdate(context, job->output, &length, job->input, (int)job->length) == 1;
}

static bool seal_text(void *context, const struct re_aead_job *job)
{
    uint8_t *end = job->output + job->length;
    OSSL_PARAM tag[] = {
        OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, end, RE_TAG_SIZE),
        OSSL_PARAM_END,
    };
    int length;

    return transform(context, job) && EVP_EncryptFinal_ex(context, end, &length) == 1 &&
           EVP_CIPHER_CTX_get_params(context, tag) == 1;
}

static bool open_text(void *context, const struct re_aead_job *job)
{
    const OSSL_PARAM tag[] = {
        OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, (void *)(job->input + job->length),
                                RE_TAG_SIZE),
        OSSL_PARAM_END,
    };
    int length;

    return transform(context, job) && EVP_CIPHER_CTX_set_params(context, tag) == 1 &&
           EVP_DecryptFinal_ex(context, job->output + job->length, &length) == 1;
}

const struct re_aead re_aead_openssl = {create, destroy, set_key, seal_text, open_text};
