/* What the residuals-only ONNX model does: centre the signals, and step the filters. */
#include "filters.h"
#include "ours.inc"

int filters_step(filters_state_t *state, const float *signals, filters_output_t *out)
{
    float x[MONITOR_N_SIGNALS];
    int i;

    for (i = 0; i < MONITOR_N_SIGNALS; i++) {
        x[i] = signals[i] - monitor_channels[i].offset;
    }
    monitor_run_filters(state->z[0], x, out->residual);
    return 0;
}
