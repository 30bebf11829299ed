typedef struct {
    float three;
    float twelve;
    float ninth;
    float eight_thirds;
} renfdi_tanh_constants_t;

RENFDI_CONSTANTS static const renfdi_tanh_constants_t renfdi_tanh_constants = {
    3.0f, 12.0f, 1.0f / 9.0f, 8.0f / 3.0f
};

/* v (27 + v^2) / (27 + 9 v^2) for |v| < 3, and the sign of v beyond. Its slope is in [0, 1].
 * The caller brings the constants, so that they can stay in registers from neuron to neuron. */
RENFDI_LOCAL float renfdi_tanh(float v, const renfdi_tanh_constants_t *c)
{
    const float denominator = c->three + (v * v);
    float w;

    if (denominator < c->twelve) {
        w = v * (c->ninth + (c->eight_thirds / denominator));
    } else {
        w = (v < 0.0f) ? -1.0f : 1.0f;
    }
    return w;
}
