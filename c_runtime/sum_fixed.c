/* A number without a unit, from a fraction, rounded down */
#define RENFDI_NUMBER(over, under) (((over) * RENFDI_GAIN_ONE) / (under))

typedef int64_t renfdi_sum_t; /* Of many values */

RENFDI_LOCAL int32_t renfdi_total(int64_t sum)
{
    return renfdi_narrow(sum, 0u);
}
