/* Between IEEE 754 floats and counts, by integer operations alone. */

typedef struct {
    int64_t zero;     /* A signal in its unit is (zero + count) * 2^exponent. */
    int32_t exponent;
    float floor;      /* A sample beyond these is absurd. */
    float ceiling;
} renfdi_scaling_t;

/* An integer that sorts as the float does, with NaN beyond infinity. */
RENFDI_LOCAL int32_t renfdi_rank(const float *number)
{
    renfdi_word_t word;
    uint32_t magnitude;

    word.value = *number;
    magnitude = word.bits & 0x7FFFFFFFu;
    return (magnitude == word.bits) ? (int32_t)magnitude : -(int32_t)magnitude;
}

/* Rounds halves away from zero, and saturates. */
RENFDI_LOCAL int32_t renfdi_to_count(const renfdi_scaling_t *scaling, const float *sample)
{
    const int32_t rank = renfdi_rank(sample);
    int32_t count = RENFDI_INVALID;

    if ((rank >= renfdi_rank(&scaling->floor)) && (rank <= renfdi_rank(&scaling->ceiling))) {
        const uint32_t bits = (uint32_t)renfdi_abs(rank);
        const uint32_t biased = bits >> 23u;
        const uint32_t mantissa = (bits & 0x7FFFFFu) | ((biased != 0u) ? 0x800000u : 0u);
        /* The sample is mantissa * 2^(biased - 150). Past these clamps it is 0, or saturates. */
        const int32_t up = (renfdi_max((int32_t)biased, 1) - 150) - scaling->exponent;
        const uint32_t down = (uint32_t)renfdi_min(renfdi_max(36 - up, 0), 63);
        const uint64_t half = ((uint64_t)1u << down) >> 1u;
        const uint64_t size = (((uint64_t)mantissa << 36u) + half) >> down;

        count = renfdi_narrow(((rank < 0) ? -(int64_t)size : (int64_t)size) - scaling->zero, 0u);
    }
    return count;
}

/* Writes the float nearest to count * 2^exponent, with ties to even. |count| is below 2^53. */
RENFDI_LOCAL void renfdi_to_float(int64_t count, int32_t exponent, float *number)
{
    uint64_t size = (count < 0) ? (0u - (uint64_t)count) : (uint64_t)count;
    int32_t biased = exponent + 189;
    renfdi_word_t word;
    uint32_t places;

    for (places = 32u; places > 0u; places /= 2u) {
        const uint32_t rest = 63u - places;

        if ((size >> rest) == 0u) {
            size <<= places;
            biased -= (int32_t)places;
        }
    }
    /* The leading one is now bit 62. It lands on the exponent's lowest bit, as may a carry. */
    size += 0x3FFFFFFFFFu + ((size >> 39u) & 1u);
    word.bits = (((uint32_t)biased - 1u) << 23u) + (uint32_t)(size >> 39u);
    if (count <= 0) {
        word.bits = (count < 0) ? (word.bits | 0x80000000u) : 0u;
    }
    *number = word.value;
}
