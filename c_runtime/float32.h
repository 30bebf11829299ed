typedef float renfdi_value_t; /* A signal or a residual, in its physical unit. */
typedef float renfdi_gain_t;  /* A factor on a value. */
