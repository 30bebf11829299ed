/* The recurrence of torch.nn.GRU and its adjoint, so that a GRU can be trained as long as a REN.
 *
 * H, the number of units, is fixed when this is compiled. U is (3 H, H + 1), with the bias last.
 * The batch is cut into blocks of LANES, and the other arrays are (block, step, row, lane).
 */
#define LANES 16
#define ROWS (3 * H)

typedef float vec __attribute__((vector_size(4 * LANES), aligned(4)));
typedef int bits __attribute__((vector_size(4 * LANES)));

/* With exp(-x) as a power of two, times a series for what is left. */
static inline vec sigmoid(vec x)
{
    vec power = x * -1.44269504f;
    const bits beyond = power * power > 3600;
    power = (vec)((~beyond & (bits)power) | (beyond & (((bits)power & (int)0x80000000) | 0x42700000)));
    const bits whole = __builtin_convertvector(power + 127.5f, bits);
    const vec rest = (power - __builtin_convertvector(whole - 127, vec)) * 0.69314718f;
    vec series = rest * 0 + 1;
    for (int k = 6; k > 0; k--) series = 1 + series * rest * (1.0f / k);
    return 1 / (1 + (vec)(whole << 23) * series);
}

/* `driven` is the signals' share of the gates r, z and n. `kept` gets r, z, n and U's share of n. */
void forward(const float *U, const vec *driven, vec *h, vec *kept, int blocks, int steps)
{
    const vec zero[H] = {{0}};
    for (int at = 0; at < blocks * steps; at++, driven += ROWS, h += H, kept += 4 * H) {
        const vec *old = at % steps ? h - H : zero;
        vec sum[ROWS];
        for (int i = 0; i < ROWS; i++) {
            sum[i] = zero[0] + U[i * (H + 1) + H];
            for (int k = 0; k < H; k++) sum[i] += U[i * (H + 1) + k] * old[k];
        }
        for (int i = 0; i < 2 * H; i++) kept[i] = sigmoid(driven[i] + sum[i]);
        for (int i = 0, n = 2 * H; i < H; i++, n++) {
            kept[n] = 2 * sigmoid(2 * (driven[n] + kept[i] * sum[n])) - 1;
            kept[n + H] = sum[n];
            h[i] = kept[n] + kept[H + i] * (old[i] - kept[n]);
        }
    }
}

/* From the gradient of h, those of `driven` and, added lane by lane, of U. */
void backward(const float *U, const vec *h, const vec *kept, const vec *grad_h, vec *grad_driven,
              vec *grad_U, int blocks, int steps)
{
    const vec zero[H] = {{0}};
    vec carried[H] = {{0}};
    for (int at = blocks * steps - 1; at >= 0; at--) {
        const vec *old = at % steps ? h + (at - 1) * H : zero, *gate = kept + at * 4 * H;
        vec sum[ROWS], *driven = grad_driven + at * ROWS;
        for (int i = 0; i < H; i++) {
            const vec r = gate[i], z = gate[H + i], n = gate[2 * H + i];
            const vec total = grad_h[at * H + i] + carried[i];
            driven[2 * H + i] = total * (1 - z) * (1 - n * n);
            sum[2 * H + i] = driven[2 * H + i] * r;
            sum[H + i] = driven[H + i] = total * (old[i] - n) * z * (1 - z);
            sum[i] = driven[i] = sum[2 * H + i] * gate[3 * H + i] * (1 - r);
            carried[i] = total * z;
        }
        for (int i = 0; i < ROWS; i++) {
            for (int k = 0; k < H; k++) {
                carried[k] += U[i * (H + 1) + k] * sum[i];
                grad_U[i * (H + 1) + k] += sum[i] * old[k];
            }
            grad_U[i * (H + 1) + H] += sum[i];
        }
        if (at % steps == 0) __builtin_memset(carried, 0, sizeof carried);
    }
}
