/* AES-GCM from intel-ipsec-mb, which spares each datagram OpenSSL's look-ups by name. */
#include "libre/link/aead.h"

#ifdef HAVE_IPSEC_MB
#include <intel-ipsec-mb.h>
#include <openssl/crypto.h>
#include <stdalign.h>
#include <stdlib.h>

enum {
    KEY_ALIGNMENT = 64, /* the library's header declares it only for its own build */
};

struct gcm {
    alignas(KEY_ALIGNMENT) struct gcm_key_data key;
    struct gcm_context_data scratch;
    aes_gcm_pre_t expand;
    aes_gcm_enc_dec_t transform;
};

/* Without these instructions the library would emulate them, slowly. */
static bool suits_processor(IMB_MGR *manager)
{
    if ((manager->features & IMB_CPUFLAGS_SSE) != IMB_CPUFLAGS_SSE)
        return false;
    init_mb_mgr_auto(manager, NULL);
    return imb_get_errno(manager) == 0;
}

/*
 * Only a manager can choose the functions for this processor: the library's header names none for
 * AVX-512. Its 200 KB are freed at once, and a state keeps about 1 KB.
 */
static void *create(enum re_cipher cipher, bool sealing)
{
    IMB_MGR *manager = cipher == RE_AES_256_GCM ? alloc_mb_mgr(0) : NULL;
    struct gcm *gcm;

    if (manager == NULL)
        return NULL;
    gcm = suits_processor(manager) ? aligned_alloc(alignof(struct gcm), sizeof *gcm) : NULL;
    if (gcm != NULL)
        *gcm = (struct gcm){.expand = manager->gcm256_pre,
                            .transform = sealing ? manager->gcm256_enc : manager->gcm256_dec};
    free_mb_mgr(manager);
    return gcm;
}

static void destroy(void *state)
{
    OPENSSL_cleanse(state, sizeof(struct gcm));
    free(state);
}

static bool set_key(void *state, const uint8_t key[RE_KEY_SIZE])
{
    struct gcm *gcm = state;

    gcm->expand(key, &gcm->key);
    return true;
}

static void transform(struct gcm *gcm, const struct re_aead_job *job, uint8_t tag[RE_TAG_SIZE])
{
    gcm->transform(&gcm->key, &gcm->scratch, job->output, job->input, job->length, job->nonce,
                   job->header.data, job->header.length, tag, RE_TAG_SIZE);
}

static bool seal_text(void *state, const struct re_aead_job *job)
{
    transform(state, job, job->output + job->length);
    return true;
}

/* The library only computes the tag that the text should have. */
static bool open_text(void *state, const struct re_aead_job *job)
{
    uint8_t tag[RE_TAG_SIZE];

    transform(state, job, tag);
    return CRYPTO_memcmp(tag, job->input + job->length, sizeof tag) == 0;
}

const struct re_aead re_aead_ipsec_mb = {create, destroy, set_key, seal_text, open_text};
#endif
