/* The hand-written runtime by itself, without a bank. Define FIXED for fixed point. */
#include <stdbool.h>
#include <stdint.h>

#define RENFDI_LOCAL
#define RENFDI_CONSTANTS
#define RENFDI_GAIN_BITS 24u

#include "word.c"

#ifdef FIXED
#include "fixed.h"
#include "order.c"
#include "fixed.c"
#include "tanh_fixed.c"
#include "counts.c"
#else
#include "float32.h"
#include "order.c"
#include "float32.c"
#include "tanh_float32.c"
#include "pairs.c"

float shipped_tanh(float v)
{
    return renfdi_tanh(v, &renfdi_tanh_constants);
}
#endif

#include "relu.c"
#include "channel.c"

/* What the debounce needs of a header */
#define RENFDI_VERDICT_PASSED 1u
#define RENFDI_VERDICT_FAILED 2u
typedef struct {
    int32_t fail_step, fail_limit, heal_step, heal_limit;
} renfdi_detector_t;
typedef struct {
    int32_t counter, alarm;
} renfdi_detector_state_t;
#include "debounce.c"
