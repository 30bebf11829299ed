/* The values of verdict[]: one sample's test, before debouncing. */
#define RENFDI_VERDICT_NONE 0u /* warming up, out of range, or overshadowed by another fault */
#define RENFDI_VERDICT_PASSED 1u
#define RENFDI_VERDICT_FAILED 2u

/* How one residual becomes an alarm. These can be calibrated without touching the filters. */
typedef struct {
    renfdi_value_t min_fault;   /* The threshold is never below this. */
    renfdi_value_t base;        /* The threshold at the pivot, at rest */
    renfdi_value_t pivot;       /* A reading */
    renfdi_gain_t rise;         /* Threshold added for each unit of reading above the pivot, */
    renfdi_gain_t fall;         /* below the pivot, */
    renfdi_gain_t motion;       /* and away from its own recent mean */
    renfdi_gain_t tracking;     /* The weight of a new sample in that mean */
    renfdi_gain_t smoothing;    /* The weight of a new sample in the statistic */
    renfdi_gain_t level_weight; /* Brings the residual's magnitude to the threshold's scale. */
    renfdi_gain_t reach;        /* One sample counts for at most this many thresholds. */
    renfdi_gain_t decay;        /* What a sample leaves of this sensor's excuse for the others */
    renfdi_gain_t caution;      /* The factor on the threshold while only others are in alarm */
    int32_t warm_up;            /* Samples without a verdict at the start, */
    int32_t recovery;           /* and, at most, after trouble with an input */
    int32_t fail_step;          /* A failed test adds this to the counter, */
    int32_t fail_limit;         /* and at this count the alarm is raised. */
    int32_t heal_step;          /* A passed test takes this away, */
    int32_t heal_limit;         /* and at minus this count the alarm is cleared. */
} renfdi_detector_t;

typedef struct {
    renfdi_value_t trend;       /* The recent mean of the corrected reading */
    renfdi_value_t mean;        /* Smoothed evidence, which shows a bias */
    renfdi_value_t level;       /* Its smoothed magnitude, which shows noise and oscillation */
    renfdi_value_t threshold;
    renfdi_value_t envelope;    /* The recent size of this sensor's fault */
    int32_t wait;               /* Samples until the next verdict */
    int32_t counter;
    int32_t alarm;
} renfdi_detector_state_t;
