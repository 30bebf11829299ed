/* v (27 + v^2) / (27 + 9 v^2) for |v| < 3, and the sign of v beyond. Its slope is in [0, 1]. */
static inline float renfdi_tanh(float v)
{
    const float denominator = 3.0f + (v * v);
    float w;

    if (denominator < 12.0f) {
        w = v * ((1.0f / 9.0f) + ((8.0f / 3.0f) / denominator));
    } else {
        w = (v < 0.0f) ? -1.0f : 1.0f;
    }
    return w;
}
