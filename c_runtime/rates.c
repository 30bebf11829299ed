#define RENFDI_ABSURD 3.0e38f /* It stands for no reading, and for no rate. */

typedef struct {
    int32_t signal;
    float period; /* After which it wraps, or 0 */
    float floor;  /* A reading beyond these is a bad sample. */
    float ceiling;
} renfdi_rate_t;

/* How fast an angle or a counter has changed since *last. A step wraps the shorter way. */
RENFDI_LOCAL float renfdi_rate(const renfdi_rate_t *rate, const float *reading, float *last)
{
    const float before = *last;
    float result = RENFDI_ABSURD;
    renfdi_word_t word;

    /* By the bits, because a compiler in a fast-math mode takes every float to be finite. */
    word.value = *reading;
    *last = RENFDI_ABSURD;
    if (((word.bits & 0x7F800000u) != 0x7F800000u) && (*reading >= rate->floor)
        && (*reading <= rate->ceiling)) {
        *last = *reading;
        if (before <= rate->ceiling) {
            float step = *reading - before;

            if (step > (0.5f * rate->period)) {
                step -= rate->period;
            } else if (step < (-0.5f * rate->period)) {
                step += rate->period;
            } else {
                /* It has not wrapped. */
            }
            result = step * RENFDI_FREQUENCY;
        }
    }
    return result;
}
