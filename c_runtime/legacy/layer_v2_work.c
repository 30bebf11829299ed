#define RENFDI_ONE RENFDI_NUMBER(1, 1)
#define RENFDI_HALF RENFDI_NUMBER(1, 2)
#define RENFDI_MAX_COUNT 1000000000L
#if RENFDI_HAS_INPUT_SCORES
#define RENFDI_FIRST_TESTED 0
#else
#define RENFDI_FIRST_TESTED RENFDI_N_INPUTS
#endif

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

#if RENFDI_HAS_TWINS || RENFDI_HAS_CROSS || RENFDI_HAS_SLOPES || RENFDI_HAS_PLACES || RENFDI_HAS_WITNESSES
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

#endif
/* What holds of a signal during one step, beside what is wrong with its sample */
#define RENFDI_ALARM 0x0004u    /* It was in alarm when the step began. */
#define RENFDI_DISABLED 0x0008u
#define RENFDI_PAUSED 0x0010u   /* Its residual means nothing now. */
#define RENFDI_EXCUSED 0x0020u  /* An input that its filter reads is in alarm. */
#define RENFDI_EXCLUDED 0x0040u /* It is no witness: the others take its estimate for its misfit. */
#define RENFDI_STUCK 0x0080u
#define RENFDI_NOISY 0x0100u
#define RENFDI_MISFIT 0x0200u   /* A test of its misfit fails. */
#define RENFDI_BLAMED 0x0400u
#if RENFDI_HAS_RECALL
#define RENFDI_VISIBLE 0x0800u  /* The remembered fault would show, */
#define RENFDI_LINGERS 0x1000u  /* or half of it still does. */
#endif
#define RENFDI_HIGH 0x2000u
#define RENFDI_ERRATIC 0x4000u
#define RENFDI_CHANGED 0x8000u  /* Its reading is not the last one. */
#define RENFDI_DEAD 0x10000u
#define RENFDI_STANDS 0x20000u  /* It failed as stuck, and has not moved since. */
#define RENFDI_SUSPECT 0x40000u /* It is a sensor, and a test is over its threshold. */
#define RENFDI_SHOWS 0x80000u   /* Its fault shows in the misfits. */

/* What holds of a sensor in a view. The flags of view v are these, shifted left by v. */
#define RENFDI_FAILING ((uint32_t)0x00001u)
#define RENFDI_RIVAL ((uint32_t)0x00100u)  /* It might explain a failure. */
#define RENFDI_BEYOND ((uint32_t)0x10000u) /* It reads beyond all healthy readings. */

typedef struct {
    const renfdi_detector_t *detector;
    renfdi_detector_state_t *memory;
    uint32_t flags;
    uint32_t views;
    int32_t run;             /* The longest that a test has been over its threshold */
    renfdi_value_t misfit;
    renfdi_value_t zigzag;
    renfdi_value_t stand_in; /* From the signal's offset */
#if RENFDI_HAS_WEATHER || RENFDI_HAS_RECALL
    renfdi_gain_t magnitude; /* Of the expected reading, in typical ones */
#endif
#if RENFDI_HAS_RECALL
    renfdi_value_t fault;    /* The largest statistic of a failed test */
#endif
} renfdi_finding_t;

typedef struct {
    const renfdi_calibration_t *calibration;
    bool fresh;  /* The monitor starts with this sample. */
    bool lively; /* Where every signal stands, the plant is at rest. */
    bool out_of_range;
    uint32_t any;     /* The flags of all signals, when the step began */
    uint32_t failing; /* The views' flags of all sensors */
    int32_t n_excluded;
#if RENFDI_HAS_WEATHER
    renfdi_gain_t weather; /* How far an input has moved that training never saw move */
#endif
    renfdi_finding_t of[RENFDI_N_SIGNALS];
    renfdi_value_t predicted[RENFDI_N_SIGNALS]; /* From the offset */
    renfdi_value_t expected[RENFDI_N_SIGNALS];  /* That within reason. For an input, its value. */
#if RENFDI_HAS_SLOPES
    renfdi_value_t above[RENFDI_N_SIGNALS];     /* That above its pivot, */
    renfdi_value_t below[RENFDI_N_SIGNALS];     /* below it, */
    renfdi_value_t motion[RENFDI_N_SIGNALS];    /* and from its trend */
#endif
#if RENFDI_HAS_CROSS
    renfdi_value_t faults[RENFDI_N_SIGNALS];    /* Of the sensors in alarm */
#endif
    renfdi_value_t evidence[RENFDI_N_VIEWS][RENFDI_N_SIGNALS];
} renfdi_work_t;

RENFDI_LOCAL bool renfdi_has(uint32_t flags, uint32_t any_of)
{
    return (flags & any_of) != 0u;
}

/* Inputs come first among the signals, but last among the detectors. */
RENFDI_LOCAL const renfdi_detector_t *renfdi_detector_of(const renfdi_calibration_t *calibration,
    int32_t j)
{
    int32_t place = j - RENFDI_N_INPUTS;

    if (place < 0) {
        place += RENFDI_N_SIGNALS;
    }
    return &calibration->detector[place];
}

RENFDI_LOCAL const renfdi_test_t *renfdi_test_of(const renfdi_work_t *work, int32_t j, int32_t view)
{
#if RENFDI_HAS_INPUT_SCORES
    return &work->calibration->test[j][view];
#else
    return &work->calibration->test[j - RENFDI_N_INPUTS][view];
#endif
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

/* Keeps x within the range of training, stretched by a factor from the offset. */
RENFDI_LOCAL renfdi_value_t renfdi_within(const renfdi_channel_t *channel, renfdi_value_t x,
    renfdi_gain_t stretch)
{
    return renfdi_clip(x, renfdi_times(stretch, channel->low - channel->offset),
        renfdi_times(stretch, channel->high - channel->offset));
}
