/* Private: what the monitor remembers of one signal. Means are exponential. */
typedef struct {
    renfdi_value_t last; /* The last reading, */
    renfdi_value_t last_step; /* its step from the one before, */
    renfdi_value_t last_expected; /* and what was expected of it */
    renfdi_value_t noise; /* The mean size of what is new in a step */
    renfdi_value_t activity; /* The mean size of a step, */
    renfdi_value_t due; /* and what it should be */
    renfdi_value_t smoothed; /* The mean of the residual, */
    renfdi_value_t magnitude; /* and of its size */
    renfdi_value_t estimate; /* What the other sensors say of the residual */
    renfdi_value_t trim; /* The parity residual's healthy offset on this machine, */
    renfdi_gain_t trim_weight; /* and the weight of the next sample in it */
    renfdi_gain_t score; /* How well a fault on this signal explains the residuals */
    renfdi_value_t fault; /* In alarm, the largest that the fault has been, */
    renfdi_value_t failed_at; /* and how large the reading should have been where it showed */
    int32_t still; /* Samples since the reading moved */
    int32_t wait; /* Samples until the residual counts again */
    int32_t untested; /* Judged samples until it can pass */
    int32_t count[RENFDI_N_TESTS]; /* The counter of each test, from the parity test on */
    int32_t counter; /* Of the debounce */
    int32_t alarm;
    int32_t failed_test;
    int32_t kind;
    int32_t ready;
} renfdi_detector_state_t;
