/* Runs signals.bin twice, each time from a state full of other garbage, and writes the outputs.
 * Every buffer is on the heap at its exact size, so that a sanitizer sees any overrun. */
#include "m.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void)
{
    m_state_t *state = malloc(sizeof *state);
    m_output_t *out = calloc(1, sizeof *out);
    float *signals = malloc(M_N_SIGNALS * sizeof *signals);
    FILE *input = fopen("signals.bin", "rb"), *output = fopen("outputs.bin", "wb");
    int pass;

    for (pass = 0; pass < 2; pass++) {
        memset(state, pass ? 0xFF : 0x7B, sizeof *state);
        m_init(state);
        rewind(input);
        while (fread(signals, sizeof *signals, M_N_SIGNALS, input) == M_N_SIGNALS) {
            (void)m_step(state, signals, out);
            fwrite(out, sizeof *out, 1, output);
        }
    }
    free(state);
    free(out);
    free(signals);
    return fclose(input) | fclose(output);
}
