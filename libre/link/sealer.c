#include "libre/link/sealer.h"

bool re_sealer_start(struct re_sealer *sealer, const struct re_secrets *secrets, re_time now)
{
    sealer->epoch = sealer->units = 0;
    sealer->counter = sealer->envelopes = 0;
    sealer->epoch_began = now;
    return re_keys_set(&sealer->keys, secrets, true);
}

void re_sealer_stop(struct re_sealer *sealer)
{
    re_keys_clear(&sealer->keys);
}

bool re_sealer_is_ready(const struct re_sealer *sealer)
{
    return sealer->keys.context != NULL && sealer->counter <= UINT32_MAX &&
           (sealer->epoch < RE_EPOCHS - 1 || sealer->units < RE_EPOCH_UNITS);
}

bool re_sealer_wants_successor(const struct re_sealer *sealer)
{
    return sealer->keys.context != NULL &&
           (sealer->epoch >= RE_EPOCH_RENEW || sealer->envelopes > UINT32_MAX / 2);
}

/* Age alone never ends the last epoch, so that data outlasts a control connection that is down. */
static void rekey_if_due(struct re_sealer *sealer, re_time now)
{
    if (sealer->epoch == RE_EPOCHS - 1 ||
        (sealer->units < RE_EPOCH_UNITS && now < sealer->epoch_began + sealer->rekey_interval))
        return;
    sealer->epoch++;
    sealer->units = 0;
    sealer->epoch_began = now;
    sealer->counters->rekeys++;
    re_keys_wipe_before(&sealer->keys, sealer->epoch);
}

bool re_seal(struct re_sealer *sealer, struct re_bytes body, uint8_t *datagram, re_time now)
{
    struct re_datagram_header header;

    if (!re_sealer_is_ready(sealer))
        return false;
    rekey_if_due(sealer, now);
    header = (struct re_datagram_header){sealer->epoch, sealer->keys.secrets.session,
                                         (uint32_t)sealer->counter++};
    sealer->units += (uint32_t)(body.length / RE_EPOCH_UNIT) + 1;
    sealer->counters->datagrams++;
    return re_keys_seal(&sealer->keys, &header, body, datagram);
}

bool re_seal_envelope(struct re_sealer *sealer, struct re_envelope envelope, uint8_t *bytes)
{
    struct re_keys *keys = &sealer->keys;

    if (!re_sealer_is_ready(sealer) || sealer->envelopes > UINT32_MAX)
        return false;
    envelope.session = keys->secrets.session;
    envelope.counter = (uint32_t)sealer->envelopes++;
    return re_envelope_write(&keys->signer, keys->secrets.envelope_key, &envelope, bytes);
}
