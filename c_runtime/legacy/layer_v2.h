typedef struct {
    renfdi_value_t smoothed; /* The misfit, as this view smooths it */
    renfdi_value_t estimate; /* What the witnesses say of that */
    renfdi_value_t size; /* Of the evidence */
    renfdi_value_t bound; /* What healthy evidence can reach */
    int32_t run; /* Samples over the threshold */
} renfdi_test_state_t;

typedef struct {
    renfdi_value_t last; /* The last reading, */
    renfdi_value_t last_expected; /* what was expected of it, */
    renfdi_value_t last_step; /* and its step from the one before */
    int32_t still; /* Samples since the reading changed, */
    renfdi_value_t travel; /* and how far the expected value has moved in them */
    renfdi_value_t latest; /* The last misfit, */
    renfdi_value_t earlier; /* and the one before */
    renfdi_value_t past; /* The recent mean of the misfit, */
    renfdi_gain_t past_weight; /* and the weight of the next sample in it */
    renfdi_value_t kept; /* What that mean has absorbed of a suspect change */
    renfdi_value_t fault; /* The size of the fault when it last showed, */
    renfdi_gain_t fault_at; /* and the magnitude of the reading then */
    int32_t wait; /* Samples until the residual counts again */
    int32_t kind;
    int32_t counter;
    int32_t alarm;
    renfdi_test_state_t test[RENFDI_N_VIEWS];
} renfdi_detector_state_t;
