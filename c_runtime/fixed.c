/* No sum can overflow: values saturate at 2^28, and at most seven are added before they do again. */
#define RENFDI_ZERO 0

RENFDI_LOCAL bool renfdi_is_number(const int32_t *sample)
{
    return *sample != RENFDI_INVALID;
}

RENFDI_LOCAL int32_t renfdi_abs(int32_t value)
{
    return (value < 0) ? -value : value;
}

RENFDI_LOCAL int32_t renfdi_saturate(int32_t value)
{
    return renfdi_max(renfdi_min(value, RENFDI_LIMIT), -RENFDI_LIMIT);
}

/* sum / 2^shift, rounded half up and saturated, for |sum| <= 2^62 and shift <= 62. The sum is
 * lifted above zero first, because C does not define the shift of a negative number. */
RENFDI_LOCAL int32_t renfdi_narrow(int64_t sum, uint32_t shift)
{
    const uint64_t lift = (uint64_t)1u << 62u;
    const uint64_t half = ((uint64_t)1u << shift) >> 1u;
    const uint64_t quotient = ((uint64_t)sum + lift + half) >> shift;
    const uint64_t excess = lift >> shift;
    int64_t value = (int64_t)quotient - (int64_t)excess;

    if (value > RENFDI_LIMIT) {
        value = RENFDI_LIMIT;
    }
    if (value < -RENFDI_LIMIT) {
        value = -RENFDI_LIMIT;
    }
    return (int32_t)value;
}

RENFDI_LOCAL int32_t renfdi_times(int32_t gain, int32_t value)
{
    return renfdi_narrow((int64_t)gain * value, RENFDI_GAIN_BITS);
}
