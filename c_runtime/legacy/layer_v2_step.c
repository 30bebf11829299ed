RENFDI_CODE void renfdi_init(renfdi_state_t *state)
{
    const renfdi_calibration_t *const calibration = renfdi_current_calibration();
    volatile unsigned char *const bytes = (unsigned char *)state; /* Or it may become a memset. */
    uint32_t k;
    int32_t j;

    for (k = 0u; k < sizeof(renfdi_state_t); k++) {
        bytes[k] = 0u;
    }
    state->starting = 16;
    state->wariness = RENFDI_NUMBER(2, 1);
#if RENFDI_HAS_YOUTH
    state->youth = RENFDI_ONE;
#endif
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        state->held[j] = renfdi_channels[j].offset;
#if RENFDI_HAS_RATES
        state->raw[j] = RENFDI_ABSURD;
#endif
        state->detector[j].wait = renfdi_detector_of(calibration, j)->warm_up;
#if RENFDI_HAS_PAST
        state->detector[j].past_weight = RENFDI_ONE;
#endif
    }
}

/* Screens the sample and steps the filters. They start from the first whole sample, if that comes
 * soon. An input far out of range is cut off, so that they soon recover from it. */
RENFDI_LOCAL void renfdi_sense(renfdi_work_t *work, renfdi_state_t *state,
    const renfdi_value_t signals[], renfdi_value_t residual[])
{
    renfdi_value_t x[RENFDI_N_SIGNALS];
    renfdi_value_t in_range[RENFDI_N_SIGNALS];
    int32_t j;

    work->fresh = state->starting > 0;
    work->any = 0u;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_channel_t *const channel = &renfdi_channels[j];
        renfdi_finding_t *const finding = &work->of[j];
        renfdi_detector_state_t *const memory = &state->detector[j];
        uint32_t flags = renfdi_screen(channel, &signals[j], &state->held[j]);

        if (work->fresh) {
            memory->last = state->held[j];
        }
        if (renfdi_abs(state->held[j] - memory->last) > RENFDI_ZERO) {
            flags |= RENFDI_CHANGED;
        }
        if (memory->alarm != 0) {
            flags |= RENFDI_ALARM;
        }
        finding->detector = renfdi_detector_of(work->calibration, j);
        finding->memory = memory;
        finding->flags = flags;
        finding->run = 0;
#if RENFDI_HAS_RECALL
        finding->fault = RENFDI_ZERO;
#endif
        work->any |= flags;
        x[j] = state->held[j] - channel->offset;
        in_range[j] = renfdi_within(channel, x[j], RENFDI_ONE);
        if (j < RENFDI_N_INPUTS) {
            x[j] = renfdi_within(channel, x[j], RENFDI_NUMBER(2, 1));
        }
    }
    work->lively = (RENFDI_N_SIGNALS == 1) || renfdi_has(work->any, RENFDI_CHANGED);
#if RENFDI_HAS_CONDITIONS
    for (j = 0; j < RENFDI_N_CONDITIONS; j++) {
        const renfdi_calibration_t *const calibration = work->calibration;
        const renfdi_value_t value = state->held[calibration->condition_input[j]];

        if ((value < calibration->condition_low[j]) || (value > calibration->condition_high[j])) {
            work->of[calibration->condition_sensor[j]].flags |= RENFDI_DISABLED;
            in_range[calibration->condition_sensor[j]] = RENFDI_ZERO;
        }
    }
#endif
    if (work->fresh) {
        renfdi_start_filters(state->z, in_range);
        state->starting = renfdi_has(work->any, RENFDI_UNUSABLE) ? (state->starting - 1) : 0;
    }
    renfdi_run_filters(state->z, x, residual);
}

/* From the residuals to the failed tests and the blame */
RENFDI_LOCAL void renfdi_judge(renfdi_work_t *work, renfdi_state_t *state, renfdi_output_t *out)
{
    int32_t view;
    int32_t j;

    work->n_excluded = 0;
    work->failing = 0u;
#if RENFDI_HAS_WEATHER
    work->weather = RENFDI_ZERO;
#endif
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_locate(work, state, j, out->residual);
    }
    renfdi_be_wary(work, state);
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_admit(work, j);
        renfdi_read(work, state, j);
        renfdi_take_misfit(work, j);
        renfdi_smooth(work, j);
    }
#if RENFDI_HAS_WITNESSES
    for (view = 0; view < RENFDI_N_VIEWS; view++) {
        renfdi_hear(work, view);
    }
#endif
    for (j = RENFDI_FIRST_TESTED; j < RENFDI_N_SIGNALS; j++) {
        renfdi_test(work, state, j, out);
    }
    for (view = 0; view < RENFDI_VIEW_NOISE; view++) {
        if (renfdi_has(work->failing >> (uint32_t)view, RENFDI_FAILING)) {
            renfdi_blame(work, view);
        }
    }
#if RENFDI_HAS_YOUTH
    state->youth = renfdi_max(state->youth - work->calibration->ageing, RENFDI_ZERO);
#endif
}

RENFDI_CODE int renfdi_step(renfdi_state_t *state, const renfdi_value_t signals[RENFDI_N_SIGNALS],
    renfdi_output_t *out)
{
    renfdi_work_t work;
    int32_t j;

    work.calibration = renfdi_current_calibration();
    renfdi_sense(&work, state, signals, out->residual);
    renfdi_judge(&work, state, out);
    renfdi_charge(&work);

    out->input_alarm[0] = 0u;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_finding_t *const finding = &work.of[j];
        const uint_least8_t verdict = renfdi_decide(finding);
        const renfdi_detector_state_t *const memory = finding->memory;
        const int32_t i = j - RENFDI_N_INPUTS;

        if (i < 0) {
            out->input_alarm[j] = (uint_least8_t)memory->alarm;
        } else {
            out->corrected[i] = ((memory->alarm != 0) || renfdi_has(finding->flags, RENFDI_UNUSABLE))
                ? (renfdi_saturate(finding->stand_in + memory->test[RENFDI_VIEW_QUICK].estimate)
                    + renfdi_channels[j].offset)
                : (state->held[j] - out->residual[i]);
            out->verdict[i] = verdict;
            out->alarm[i] = (uint_least8_t)memory->alarm;
            out->kind[i] = (uint_least8_t)((memory->alarm != 0) ? memory->kind : 0);
        }
    }
    out->out_of_range = work.out_of_range ? 1u : 0u;
    out->unexplained = renfdi_doubt(&work, state) ? 1u : 0u;
    return renfdi_has(work.any, RENFDI_UNUSABLE) ? 1 : 0;
}
