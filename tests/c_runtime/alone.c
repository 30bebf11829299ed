/* The hand-written runtime by itself, without a bank. Define FIXED for fixed point. */
#include <stdbool.h>
#include <stdint.h>

#define RENFDI_LOCAL
#define RENFDI_CONSTANTS
#define RENFDI_GAIN_BITS 24u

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
#include "detector.h"
#include "detector.c"
#include "debounce.c"
