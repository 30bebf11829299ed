#define RENFDI_ONE RENFDI_NUMBER(1, 1)
#define RENFDI_HALF RENFDI_NUMBER(1, 2)

RENFDI_LOCAL renfdi_value_t renfdi_clip(renfdi_value_t value, renfdi_value_t low,
    renfdi_value_t high)
{
    return renfdi_min(renfdi_max(value, low), high);
}

/* One step of an exponential mean */
RENFDI_LOCAL renfdi_value_t renfdi_toward(renfdi_value_t mean, renfdi_value_t value,
    renfdi_gain_t weight)
{
    return mean + renfdi_times(weight, value - mean);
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

/* Inputs come first among the signals, but last among the detectors. */
RENFDI_LOCAL const renfdi_detector_t *renfdi_detector_of(const renfdi_calibration_t *calibration,
    int32_t j)
{
    return &calibration->detector[(j + RENFDI_N_SENSORS) % RENFDI_N_SIGNALS];
}

/* What holds of a signal during one step */
#define RENFDI_SENSOR 0x0004u
#define RENFDI_ALARM 0x0008u    /* It was in alarm when the step began. */
#define RENFDI_DISABLED 0x0010u
#define RENFDI_PAUSED 0x0020u   /* Its residual means nothing now. */
#define RENFDI_EXCUSED 0x0040u  /* An input that its filter reads is in alarm. */
#define RENFDI_EXCLUDED 0x0080u /* It is no witness: the others take its estimate for its misfit. */
#define RENFDI_STUCK 0x0100u
#define RENFDI_NOISY 0x0200u
#define RENFDI_MISFIT 0x0400u   /* A test of its misfit fails, */
#define RENFDI_SIGNED 0x0800u   /* and one with a sign. */
#define RENFDI_BLAMED 0x1000u
#define RENFDI_SUSPECT 0x2000u  /* A test is over its threshold, */
#define RENFDI_EARLIER 0x4000u  /* and was so before the reading stood still. */
#define RENFDI_VISIBLE 0x8000u  /* The remembered fault would show, */
#define RENFDI_LINGERS 0x10000u /* or half of it still does. */
#define RENFDI_FAILING 0x20000u /* In the view at hand: its test fails, */
#define RENFDI_RIVAL 0x40000u   /* it might explain a failure, */
#define RENFDI_BEYOND 0x80000u  /* and it reads beyond all healthy readings. */

typedef struct {
    uint32_t flags;
    renfdi_gain_t magnitude;  /* Of the expected reading, in typical ones */
    renfdi_value_t misfit;
    renfdi_value_t zigzag;
    renfdi_value_t cross;     /* The allowance for other sensors' faults, */
    renfdi_value_t weather;   /* and for an input that training never saw move */
    renfdi_value_t stand_in;  /* From the signal's offset */
    renfdi_value_t level;     /* The evidence in the steady view */
    renfdi_value_t sign;      /* The sum of that of the failed tests */
    renfdi_value_t fault;     /* The largest statistic of a failed test */
    renfdi_value_t threshold; /* The lowest */
    renfdi_value_t excess;    /* The most that a statistic is over its threshold */
} renfdi_finding_t;

typedef struct {
    const renfdi_calibration_t *calibration;
    bool fresh;         /* The monitor starts with this sample. */
    bool out_of_range;
    uint32_t any;       /* The flags of all signals, when the step began */
    int32_t n_excluded;
    renfdi_value_t expected[RENFDI_N_SIGNALS]; /* From the offset. For an input, its value. */
    renfdi_value_t above[RENFDI_N_SIGNALS];    /* That above its pivot, */
    renfdi_value_t below[RENFDI_N_SIGNALS];    /* below it, */
    renfdi_value_t motion[RENFDI_N_SIGNALS];   /* and from its trend */
    renfdi_finding_t of[RENFDI_N_SIGNALS];
} renfdi_work_t;

RENFDI_LOCAL bool renfdi_is(const renfdi_finding_t *finding, uint32_t any_of)
{
    return (finding->flags & any_of) != 0u;
}

RENFDI_LOCAL void renfdi_note(renfdi_finding_t *finding, uint32_t flags, bool holds)
{
    if (holds) {
        finding->flags |= flags;
    }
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

/* At most twice as far from the offset as the range of training goes */
RENFDI_LOCAL renfdi_value_t renfdi_plausible(const renfdi_channel_t *channel, renfdi_value_t x)
{
    const renfdi_value_t low = channel->low - channel->offset;
    const renfdi_value_t high = channel->high - channel->offset;

    return renfdi_clip(x, low + low, high + high);
}
