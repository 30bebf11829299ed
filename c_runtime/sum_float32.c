/* A number without a unit, from a fraction */
#define RENFDI_NUMBER(over, under) ((float)(over) / (float)(under))

typedef float renfdi_sum_t; /* Of many values */

RENFDI_LOCAL float renfdi_total(float sum)
{
    return sum;
}
