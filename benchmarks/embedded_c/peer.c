#include "filters.h"
#include "peer.inc"

int filters_step(filters_state_t *state, const float *signals, filters_output_t *out)
{
    const int turn = state->turn;

    peer((const void *)signals, (const void *)state->z[turn], (void *)out->residual,
        (void *)state->z[1 - turn]);
    state->turn = 1 - turn;
    return 0;
}
