/* The block's first word names the bank, and its last is a CRC-32 of the others. Between them, each
 * signal in alarm has two words: its trim, and the reading at which its fault showed, whose lowest
 * byte gives way to the cause. Those of a healthy signal are 0. */
#define RENFDI_LAST_WORD (1 + (2 * RENFDI_N_SIGNALS))

typedef union {
    renfdi_value_t value;
    uint32_t bits;
} renfdi_kept_t;

RENFDI_LOCAL uint32_t renfdi_to_bits(renfdi_value_t value)
{
    renfdi_kept_t kept;

    kept.value = value;
    return kept.bits;
}

RENFDI_LOCAL renfdi_value_t renfdi_from_bits(uint32_t bits)
{
    renfdi_kept_t kept;

    kept.bits = bits;
    return kept.value;
}

RENFDI_LOCAL uint32_t renfdi_crc(const renfdi_memory_t *memory)
{
    uint32_t crc = 0xFFFFFFFFu;
    int32_t k;
    int32_t bit;

    for (k = 0; k < RENFDI_LAST_WORD; k++) {
        crc ^= memory->words[k];
        for (bit = 0; bit < 32; bit++) {
            crc = (crc >> 1u) ^ ((crc & 1u) * 0xEDB88320u);
        }
    }
    return ~crc;
}

RENFDI_LOCAL int renfdi_examine(const renfdi_memory_t *memory)
{
    uint32_t any = 0u;
    uint32_t all = 0xFFFFFFFFu;
    int status = RENFDI_MEMORY_TAKEN;
    int32_t k;

    for (k = 0; k <= RENFDI_LAST_WORD; k++) {
        any |= memory->words[k];
        all &= memory->words[k];
    }
    if ((any == 0u) || (all == 0xFFFFFFFFu)) {
        status = RENFDI_MEMORY_BLANK;
    } else if (memory->words[RENFDI_LAST_WORD] != renfdi_crc(memory)) {
        status = RENFDI_MEMORY_DAMAGED;
    } else if (memory->words[0] != RENFDI_BANK_ID) {
        status = RENFDI_MEMORY_OTHER_BANK;
    } else {
        /* It is whole, and ours. */
    }
    return status;
}

RENFDI_CODE void renfdi_save(const renfdi_state_t *state, renfdi_memory_t *memory)
{
    int32_t j;

    memory->words[0] = RENFDI_BANK_ID;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_detector_state_t *const s = &state->detector[j];
        const uint32_t cause = ((uint32_t)s->failed_test << 4u) | (uint32_t)s->kind;
        const uint32_t level = renfdi_to_bits(s->failed_at) & 0xFFFFFF00u;

        memory->words[1 + (2 * j)] = (s->alarm != 0) ? renfdi_to_bits(s->trim) : 0u;
        memory->words[2 + (2 * j)] = (s->alarm != 0) ? (level | cause) : 0u;
    }
    memory->words[RENFDI_LAST_WORD] = renfdi_crc(memory);
}

RENFDI_CODE int renfdi_resume(renfdi_state_t *state, const renfdi_memory_t *memory)
{
    const renfdi_calibration_t *const c = renfdi_current_calibration();
    const int status = renfdi_examine(memory);
    int32_t j;

    renfdi_init(state);
    for (j = 0; (status == RENFDI_MEMORY_TAKEN) && (j < RENFDI_N_SIGNALS); j++) {
        renfdi_detector_state_t *const s = &state->detector[j];
        const uint32_t cause = memory->words[2 + (2 * j)] & 0xFFu;

        if (cause != 0u) {
            s->trim = renfdi_from_bits(memory->words[1 + (2 * j)]);
            s->trim_weight = c->adaptation; /* Or the trim would learn the fault at once. */
            s->failed_at = renfdi_from_bits(memory->words[2 + (2 * j)] - cause);
            s->failed_test = (int32_t)cause / 16;
            s->kind = (int32_t)cause % 16;
#if RENFDI_HAS_ACTIVITY
            s->still = c->detector[j].still_limit; /* It stands until it is seen to move. */
#endif
            s->counter = c->detector[j].fail_limit;
            s->alarm = 1;
        }
    }
    return status;
}
