/* The rollout of one REN over a batch of sequences, and its adjoint, for training.
 *
 * One step is d = W u, with u = (z, w, x, 1) and d = (v, r, z+). Sequences lie across SIMD lanes,
 * and the sizes are fixed when this is compiled: NZ, NV, NX, REAL, and RELU (0 or 1).
 * The activations are those of renfdi_codegen.bank.activations.
 */
#include <stddef.h>

#if defined(_WIN32)
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

#if defined(__AVX512F__)
#define BYTES 64
#define GROUP 16 /* Running sums that stay in registers. */
#elif defined(__AVX__)
#define BYTES 32
#define GROUP 12
#else
#define BYTES 16
#define GROUP 12
#endif

#if defined(__SSE__)
/* Adjoints decay into subnormal numbers, which are a hundred times slower than others. */
#define FLUSH_SUBNORMALS() \
    const unsigned control = __builtin_ia32_stmxcsr(); \
    __builtin_ia32_ldmxcsr(control | 0x8040u)
#define RESTORE_SUBNORMALS() __builtin_ia32_ldmxcsr(control)
#else
#define FLUSH_SUBNORMALS()
#define RESTORE_SUBNORMALS()
#endif

#define UNROLL _Pragma("GCC unroll 16")
#define INLINE static inline __attribute__((always_inline))

typedef REAL vec __attribute__((vector_size(BYTES)));
typedef __typeof__((vec){0} < (vec){0}) mask;

enum {
    LANES = BYTES / sizeof(REAL),
    U_W = NZ, U_X = NZ + NV, U_ONE = NZ + NV + NX, NU, /* Where the parts of u begin. */
    D_R = NV, D_Z = NV + 1, ND = NV + 1 + NZ,          /* Where the parts of d begin. */
    TAPE = NU + NV,                                    /* Kept of a step: u, then the slopes. */
    CHUNK = 8,                                         /* Steps whose adjoints stay in cache. */
    TILE = 4
};

INLINE vec choose(mask condition, vec yes, vec no)
{
    return (vec)((condition & (mask)yes) | (~condition & (mask)no));
}

INLINE vec activate(vec v, vec *slope)
{
    const vec zero = {0};
#if RELU
    *slope = choose(v < zero, zero, zero + 1);
    return choose(v < zero, zero, v);
#else
    v = choose(v > zero + 3, zero + 3, choose(v < zero - 3, zero - 3, v));
    const vec square = v * v, inverse = 1 / (27 + 9 * square);
    const vec root = (27 - 3 * square) * inverse;
    *slope = root * root;
    return v * (27 + square) * inverse;
#endif
}

/* out[i] += sum of W[i * across + k * along] * in[k], for i < n_out and k < n_in. */
INLINE void accumulate(vec *out, int n_out, const REAL *W, int across, int along, const vec *in,
                       int n_in)
{
    UNROLL for (int first = 0; first < n_out; first += GROUP) {
        vec sum[GROUP] = {{0}};
        for (int k = 0; k < n_in; k++) {
            UNROLL for (int i = 0; i < GROUP; i++) {
                if (first + i < n_out) sum[i] += W[(first + i) * across + k * along] * in[k];
            }
        }
        UNROLL for (int i = 0; i < GROUP; i++) {
            if (first + i < n_out) out[first + i] += sum[i];
        }
    }
}

INLINE vec gather(const REAL *from, int lanes)
{
    vec v = {0};
    if (lanes == LANES) {
        __builtin_memcpy(&v, from, sizeof v);
    } else {
        for (int lane = 0; lane < lanes; lane++) v[lane] = from[lane];
    }
    return v;
}

INLINE void scatter(REAL *to, vec v, int lanes)
{
    if (lanes == LANES) {
        __builtin_memcpy(to, &v, sizeof v);
    } else {
        for (int lane = 0; lane < lanes; lane++) to[lane] = v[lane];
    }
}

INLINE vec *aligned(const void *memory)
{
    return (vec *)(((size_t)memory + BYTES - 1) & ~(size_t)(BYTES - 1));
}

EXPORT size_t tape_bytes(size_t batch, size_t steps)
{
    return ((batch + LANES - 1) / LANES * steps * TAPE + 1) * BYTES;
}

EXPORT size_t scratch_bytes(void)
{
    return (ND * NU + 1) * BYTES;
}

/* W is (ND, NU). The batch is the last axis: x is (steps, NX, batch), r is (steps, batch), and
 * z is (NZ, batch), which holds the first state on entry and the last on return.
 * Without a tape, nothing is kept for the adjoint. */
static void forward_one(const REAL *W, const REAL *x, REAL *z, REAL *r, void *tape, size_t batch,
                        size_t steps)
{
    FLUSH_SUBNORMALS();
    vec unkept[TAPE], *u = tape ? aligned(tape) : unkept;
    for (size_t first = 0; first < batch; first += LANES) {
        const int lanes = batch - first < LANES ? (int)(batch - first) : LANES;
        vec d[ND];
        for (int i = 0; i < NZ; i++) d[D_Z + i] = gather(z + i * batch + first, lanes);
        for (size_t t = 0; t < steps; t++, u += tape ? TAPE : 0) {
            for (int i = 0; i < NZ; i++) u[i] = d[D_Z + i];
            for (int j = 0; j < NX; j++) {
                u[U_X + j] = gather(x + (t * NX + j) * batch + first, lanes);
            }
            u[U_ONE] = (vec){0} + 1;
            for (int i = 0; i < ND; i++) d[i] = (vec){0};

            accumulate(d, NV, W, NU, 1, u, NZ);
            accumulate(d, NV, W + U_X, NU, 1, u + U_X, NX + 1);
            UNROLL for (int k = 0; k < NV; k++) {
                const vec w = u[U_W + k] = activate(d[k], &u[NU + k]);
                UNROLL for (int i = k + 1; i < NV; i++) d[i] += W[i * NU + U_W + k] * w;
            }
            accumulate(d + D_R, 1 + NZ, W + D_R * NU, NU, 1, u, NU);
            scatter(r + t * batch + first, d[D_R], lanes);
        }
        for (int i = 0; i < NZ; i++) scatter(z + i * batch + first, d[D_Z + i], lanes);
    }
    RESTORE_SUBNORMALS();
}

/* sums += d u' over a chunk of steps, in tiles that stay in registers. */
INLINE void add_outer_products(vec *sums, const vec *d, const vec *u, int steps)
{
    for (int row = 0; row < ND; row += TILE) {
        UNROLL for (int column = 0; column < NU; column += GROUP / TILE) {
            vec tile[TILE][GROUP / TILE] = {{{0}}};
            for (int t = 0; t < steps; t++) {
                UNROLL for (int i = 0; i < TILE; i++) {
                    UNROLL for (int k = 0; k < GROUP / TILE; k++) {
                        if (column + k < NU) {
                            tile[i][k] += d[t * ND + row + i] * u[t * TAPE + column + k];
                        }
                    }
                }
            }
            UNROLL for (int i = 0; i < TILE; i++) {
                UNROLL for (int k = 0; k < GROUP / TILE; k++) {
                    if (row + i < ND && column + k < NU) {
                        sums[(row + i) * NU + column + k] += tile[i][k];
                    }
                }
            }
        }
    }
}

/* From the gradients of r and of the last state, those of W, of x (unless it is NULL) and, in
 * place, of the first state. Shapes are as in forward_one(). */
static void backward_one(const REAL *W, const void *tape, const REAL *grad_r, REAL *grad_z,
                         REAL *grad_W, REAL *grad_x, void *scratch, size_t batch, size_t steps)
{
    FLUSH_SUBNORMALS();
    vec *const sums = aligned(scratch);
    vec chunk[CHUNK * ND + TILE] = {{0}}; /* The last tile may reach past the last row. */
    for (int i = 0; i < ND * NU; i++) sums[i] = (vec){0};

    for (size_t first = 0; first < batch; first += LANES) {
        const int lanes = batch - first < LANES ? (int)(batch - first) : LANES;
        const vec *const block = aligned(tape) + first / LANES * steps * TAPE;
        vec du[NU];
        for (int i = 0; i < NZ; i++) du[i] = gather(grad_z + i * batch + first, lanes);
        for (size_t t = steps; t-- > 0;) {
            const vec *const u = block + t * TAPE;
            vec *const d = chunk + t % CHUNK * ND;
            d[D_R] = gather(grad_r + t * batch + first, lanes);
            for (int i = 0; i < NZ; i++) d[D_Z + i] = du[i];
            for (int k = 0; k < NU; k++) du[k] = (vec){0};

            accumulate(du + U_W, NV, W + D_R * NU + U_W, 1, NU, d + D_R, 1 + NZ);
            UNROLL for (int i = NV - 1; i >= 0; i--) {
                const vec dv = d[i] = du[U_W + i] * u[NU + i];
                UNROLL for (int k = 0; k < i; k++) du[U_W + k] += W[i * NU + U_W + k] * dv;
            }
            accumulate(du, NZ, W, 1, NU, d, ND);
            if (grad_x) {
                accumulate(du + U_X, NX, W + U_X, 1, NU, d, ND);
                for (int j = 0; j < NX; j++) {
                    scatter(grad_x + (t * NX + j) * batch + first, du[U_X + j], lanes);
                }
            }
            if (t % CHUNK == 0) {
                add_outer_products(sums, chunk, u, steps - t < CHUNK ? (int)(steps - t) : CHUNK);
            }
        }
        for (int i = 0; i < NZ; i++) scatter(grad_z + i * batch + first, du[i], lanes);
    }

    for (int i = 0; i < ND; i++) {
        for (int k = 0; k < NU; k++) {
            const int unused = i < NV && k >= U_W + i && k < U_X; /* D11 is strictly lower. */
            REAL total = 0;
            for (int lane = 0; lane < LANES; lane++) total += sums[i * NU + k][lane];
            grad_W[i * NU + k] = unused ? 0 : total;
        }
    }
    RESTORE_SUBNORMALS();
}

/* A team of networks on the same x. All else has one more axis in front. */
EXPORT void forward(const REAL *W, const REAL *x, REAL *z, REAL *r, char *tape, size_t members,
                    size_t batch, size_t steps)
{
    for (size_t k = 0; k < members; k++) {
        forward_one(W + k * ND * NU, x, z + k * NZ * batch, r + k * steps * batch,
                    tape ? tape + k * tape_bytes(batch, steps) : NULL, batch, steps);
    }
}

EXPORT void backward(const REAL *W, const char *tape, const REAL *grad_r, REAL *grad_z,
                     REAL *grad_W, REAL *grad_x, void *scratch, size_t members, size_t batch,
                     size_t steps)
{
    for (size_t k = 0; k < members; k++) {
        backward_one(W + k * ND * NU, tape + k * tape_bytes(batch, steps),
                     grad_r + k * steps * batch, grad_z + k * NZ * batch, grad_W + k * ND * NU,
                     grad_x ? grad_x + k * steps * NX * batch : NULL, scratch, batch, steps);
    }
}
