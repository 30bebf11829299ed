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
