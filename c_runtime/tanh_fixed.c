/* v (27 + v^2) / (27 + 9 v^2) for |v| < 3, and the sign of v beyond, in counts of 2^-26.
 * That is v (1/9 + (8/3) / (3 + v^2)). One 32-bit division and a Newton step find the quotient. */
RENFDI_LOCAL int32_t renfdi_tanh(int32_t v)
{
    const int32_t one = 67108864;
    const uint32_t three = 201326592u;
    const uint64_t size = (uint32_t)renfdi_min(renfdi_abs(v), 3 * one);
    const uint32_t denominator = three + (uint32_t)((size * size) >> 26u);
    const uint32_t guess = 0xFFFFFFFFu / (denominator >> 14u);                          /* 2^-20 */
    const uint64_t excess = ((uint64_t)1u << 47u) - ((uint64_t)denominator * guess);
    const uint32_t correction = (uint32_t)(excess >> 16u);                              /* 2^-30 */
    const uint64_t reciprocal = (uint32_t)(((uint64_t)guess * correction) >> 18u);      /* 2^-32 */
    const uint32_t factor = 238609294u + (uint32_t)((reciprocal * 2863311531u) >> 31u); /* 2^-31 */
    const uint64_t product = ((size * factor) + 0x40000000u) >> 31u;
    const int32_t w = renfdi_min((int32_t)product, one);

    return (v < 0) ? -w : w;
}
