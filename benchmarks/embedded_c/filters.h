/* The filters alone, ours or the peer's, behind the interface of an export. */
#include "monitor.h"

#define FILTERS_N_SIGNALS MONITOR_N_SIGNALS
#define FILTERS_N_SENSORS MONITOR_N_SENSORS
#define FILTERS_STACK_BYTES 0

/* The peer cannot work in place, so it gets two states to use in turns, and copies none. */
typedef struct {
    float z[2][MONITOR_N_STATES];
    int turn;
} filters_state_t;

typedef monitor_output_t filters_output_t;

int filters_step(filters_state_t *state, const float *signals, filters_output_t *out);

static inline void filters_init(filters_state_t *state)
{
    int i;

    for (i = 0; i < MONITOR_N_STATES; i++) {
        ((volatile float *)state->z[0])[i] = 0.0f;
    }
    state->turn = 0;
}
