#define RENFDI_LIMIT 268435456           /* 2^28: where every count saturates, on either side */
#define RENFDI_INVALID (-2147483647 - 1) /* Give this count for a sample that is missing. */

typedef int32_t renfdi_value_t; /* A signal or a residual, in counts */
typedef int32_t renfdi_gain_t;  /* A factor on a value, times 2^RENFDI_GAIN_BITS */
