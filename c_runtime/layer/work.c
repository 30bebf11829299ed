#define RENFDI_ONE RENFDI_NUMBER(1, 1)
#define RENFDI_TWO RENFDI_NUMBER(2, 1)

/* Places in count[], and the first three also in threshold[] */
#define RENFDI_PARITY 0
#define RENFDI_RESIDUAL 1
#define RENFDI_NOISE 2
#define RENFDI_ACTIVITY 3
#define RENFDI_RANGE 4
#define RENFDI_CONTINUITY 5

#define RENFDI_FULL 512 /* A test fails when its counter gets here. */
#define RENFDI_HALF 256

/* What holds of a signal during one step, beside what is wrong with its sample */
#define RENFDI_ALARM 0x0004u    /* It was in alarm when the step began, */
#define RENFDI_COUNTING 0x0008u /* and its parity counter was half full. */
#define RENFDI_DISABLED 0x0010u
#define RENFDI_PAUSED 0x0020u   /* Its residual means nothing now, */
#define RENFDI_STARVED 0x0040u  /* as an input is lost, */
#define RENFDI_EXCLUDED 0x0080u /* and the other sensors do without it. */
#define RENFDI_FOLLOWS 0x0100u  /* Its filter reads an input that is in alarm. */
#define RENFDI_SPIKE 0x0200u
#define RENFDI_STANDS 0x0400u   /* It has not moved for longer than is usual, */
#define RENFDI_RESTING 0x0800u  /* but is where a healthy reading may rest. */
#define RENFDI_RESTLESS 0x1000u /* Some test is over its threshold, or half way to failing. */
#define RENFDI_EVENT 0x2000u    /* This sample adds to the continuity counter. */
#define RENFDI_FAILING 0x4000u  /* It is open to blame, and a counter of its residual is full, */
#define RENFDI_NEAR 0x8000u     /* or half full. */

typedef struct {
    const renfdi_detector_t *d;
    renfdi_detector_state_t *s;
    uint32_t flags;
    int32_t test;             /* The last test of the reading that fails, from 1 */
    int32_t added;            /* The most that this sample adds to a counter of the residual */
    renfdi_value_t residual;
    renfdi_value_t expected;  /* The centred prediction, within reason. For an input, its value. */
    renfdi_value_t step;
    renfdi_value_t mean;      /* What the parity relations take of it */
    renfdi_value_t threshold[RENFDI_N_THRESHOLDS];
    renfdi_value_t rho;       /* The parity residual, */
    renfdi_value_t statistic; /* and its size or that of its change, whichever is less */
    renfdi_value_t widened;   /* The parity threshold, with room for excluded sensors */
    renfdi_value_t authority;
} renfdi_signal_t;

typedef struct {
    const renfdi_calibration_t *c;
    bool fresh;     /* The filters start with this sample. */
    bool by_input;  /* An input explains the failed tests clearly better than any sensor. */
    uint32_t any;   /* The flags of all signals that can fail, */
    uint32_t input; /* and of the inputs among them */
    int32_t moving; /* How many of those signals have moved, */
    int32_t lost;   /* and are newly lost */
    int32_t blamed; /* A signal, or -1 */
#if RENFDI_HAS_CROSS
    renfdi_value_t faults[RENFDI_N_SIGNALS]; /* Of sensors in alarm, and of inputs beyond their range */
#endif
    renfdi_signal_t of[RENFDI_N_SIGNALS];
} renfdi_work_t;

RENFDI_LOCAL bool renfdi_has(uint32_t flags, uint32_t any_of)
{
    return (flags & any_of) != 0u;
}

RENFDI_LOCAL bool renfdi_has_only(uint32_t flags, uint32_t one, uint32_t none_of)
{
    return (flags & (one | none_of)) == one;
}

RENFDI_LOCAL int32_t renfdi_clamp(int32_t count, int32_t most)
{
    return (count < 0) ? 0 : ((count < most) ? count : most);
}

RENFDI_LOCAL renfdi_value_t renfdi_clip(renfdi_value_t value, renfdi_value_t size)
{
    return renfdi_min(renfdi_max(value, -size), size);
}

/* One step of an exponential mean */
RENFDI_LOCAL renfdi_value_t renfdi_toward(renfdi_value_t mean, renfdi_value_t value,
    renfdi_gain_t weight)
{
    return mean + renfdi_times(weight, value - mean);
}

/* Keeps a centred signal within the range of training, stretched by a factor. */
RENFDI_LOCAL renfdi_value_t renfdi_within(int32_t j, renfdi_value_t x, renfdi_gain_t stretch)
{
    const renfdi_channel_t *const channel = &renfdi_channels[j];
    const renfdi_value_t above = renfdi_max(x, renfdi_times(stretch, channel->low - channel->offset));

    return renfdi_min(above, renfdi_times(stretch, channel->high - channel->offset));
}

/* One row of a sparse matrix, times the values. The map begins with where, in itself, the sources
 * of each row are listed. The gains are in the order of those lists. */
RENFDI_LOCAL renfdi_value_t renfdi_mix(const renfdi_gain_t gains[], const renfdi_index_t map[],
    int32_t row, const renfdi_value_t values[])
{
    renfdi_sum_t sum = RENFDI_ZERO;
    uint32_t k;

    for (k = map[row]; k < map[row + 1]; k++) {
        sum += renfdi_times(gains[k - map[0]], values[map[k]]);
    }
    return renfdi_total(sum);
}

/* The flags of the inputs that a sensor's filter reads, or of the sensors that read an input */
RENFDI_LOCAL uint32_t renfdi_linked(const renfdi_work_t *work, int32_t j)
{
    uint32_t flags = 0u;
    uint32_t k;

    for (k = renfdi_reads_map[j]; k < renfdi_reads_map[j + 1]; k++) {
        flags |= work->of[renfdi_reads_map[k]].flags;
    }
    return flags;
}
