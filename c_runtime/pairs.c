/* Weights lie in pairs, in the order of use. A 32-bit Arm FPU loads a pair in one instruction if
 * it is copied as one 64-bit word. No arithmetic is ever done on that word. */
#if defined(__arm__) && defined(__ARM_FP)
typedef union {
    float weight[2];
    double word;
} renfdi_pair_t;
#define RENFDI_LOAD(to, from) ((to).word = (from).word)
#else
typedef struct {
    float weight[2];
} renfdi_pair_t;
#define RENFDI_LOAD(to, from) ((to) = (from))
#endif

/* a += pair[0] u, and then b += pair[1] v */
#define RENFDI_ADD2(a, u, b, v, pair)   \
    do {                                \
        renfdi_pair_t loaded;           \
        RENFDI_LOAD(loaded, (pair));    \
        (a) += loaded.weight[0] * (u);  \
        (b) += loaded.weight[1] * (v);  \
    } while (false)

/* Adds u, times four weights, to four sums: one vector operation on a core that has those. */
#define RENFDI_ADD4(sums, u, pairs)                               \
    do {                                                          \
        RENFDI_ADD2((sums)[0], (u), (sums)[1], (u), (pairs)[0]);  \
        RENFDI_ADD2((sums)[2], (u), (sums)[3], (u), (pairs)[1]);  \
    } while (false)

/* The same where the second pair is zero. It is left out unless that would spoil a vector. */
#if defined(__arm__) && defined(__ARM_FP)
#define RENFDI_ADD4_HALF(sums, u, pairs) RENFDI_ADD2((sums)[0], (u), (sums)[1], (u), (pairs)[0])
#else
#define RENFDI_ADD4_HALF(sums, u, pairs) RENFDI_ADD4((sums), (u), (pairs))
#endif

/* Hides a table's content, or the compiler would copy each weight into the code by itself. */
RENFDI_LOCAL const renfdi_pair_t *renfdi_anchor(const renfdi_pair_t *table)
{
    const renfdi_pair_t *const volatile hidden = table;

    return hidden;
}
