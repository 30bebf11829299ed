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
    state->youth = RENFDI_ONE;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        state->held[j] = renfdi_channels[j].offset;
        state->detector[j].wait = renfdi_detector_of(calibration, j)->warm_up;
        state->detector[j].past_weight = RENFDI_ONE;
    }
}

/* Screens the sample and steps the filters. They start from the first whole sample, if that comes
 * soon. An input far out of range is cut off, so that they soon recover from it. */
RENFDI_CODE static void renfdi_sense(renfdi_work_t *work, renfdi_state_t *state,
    const renfdi_value_t signals[], renfdi_value_t residual[])
{
    renfdi_value_t x[RENFDI_N_SIGNALS];
    renfdi_value_t in_range[RENFDI_N_SIGNALS];
    int32_t j;

    work->any = 0u;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_finding_t *const finding = &work->of[j];

        finding->flags = renfdi_screen(&renfdi_channels[j], &signals[j], &state->held[j]);
        renfdi_note(finding, RENFDI_SENSOR, j >= RENFDI_N_INPUTS);
        renfdi_note(finding, RENFDI_ALARM, state->detector[j].alarm != 0);
        work->any |= finding->flags;
    }
#if RENFDI_N_CONDITIONS > 0
    for (j = 0; j < RENFDI_N_CONDITIONS; j++) {
        const renfdi_calibration_t *const calibration = work->calibration;
        const renfdi_value_t value = state->held[calibration->condition_input[j]];

        renfdi_note(&work->of[calibration->condition_sensor[j]], RENFDI_DISABLED,
            (value < calibration->condition_low[j]) || (value > calibration->condition_high[j]));
    }
#endif
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_channel_t *const channel = &renfdi_channels[j];

        x[j] = state->held[j] - channel->offset;
        in_range[j] = renfdi_is(&work->of[j], RENFDI_DISABLED) ? RENFDI_ZERO
            : renfdi_clip(x[j], channel->low - channel->offset, channel->high - channel->offset);
        if (!renfdi_is(&work->of[j], RENFDI_SENSOR)) {
            x[j] = renfdi_plausible(channel, x[j]);
        }
    }
    work->fresh = state->starting > 0;
    if (work->fresh) {
        renfdi_start_filters(state->z, in_range);
        state->starting = ((work->any & RENFDI_UNUSABLE) != 0u) ? (state->starting - 1) : 0;
    }
    renfdi_run_filters(state->z, x, residual);
}

/* From the residuals to the failed tests and the blame */
RENFDI_CODE static void renfdi_judge(renfdi_work_t *work, renfdi_state_t *state,
    const renfdi_value_t residual[])
{
    renfdi_value_t values[RENFDI_N_SIGNALS]; /* The predictions, and then each view's evidence */
    int32_t view;
    int32_t j;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_value_t x = state->held[j] - renfdi_channels[j].offset;
        const bool sensor = j >= RENFDI_N_INPUTS;

        work->of[j].misfit = sensor ? residual[j - RENFDI_N_INPUTS] : x;
        values[j] = renfdi_saturate(x - work->of[j].misfit);
        work->expected[j] = renfdi_plausible(&renfdi_channels[j], sensor ? values[j] : x);
    }
    renfdi_locate(work, state);
    renfdi_admit(work, state);
    renfdi_read(work, state);
    renfdi_take_misfits(work, state, values);
    for (view = 0; view < RENFDI_N_VIEWS; view++) {
        renfdi_gather(work, state, view, values);
        for (j = 0; j < RENFDI_N_SIGNALS; j++) {
            values[j] = renfdi_test(work, state, view, j, values[j]);
        }
        renfdi_blame(work, state, view, values);
    }
    state->youth = renfdi_max(state->youth - work->calibration->ageing, RENFDI_ZERO);
}

RENFDI_CODE int renfdi_step(renfdi_state_t *state, const renfdi_value_t signals[RENFDI_N_SIGNALS],
    renfdi_output_t *out)
{
    renfdi_work_t work;
    bool yields = false;
    int32_t j;

    work.calibration = renfdi_current_calibration();
    renfdi_sense(&work, state, signals, out->residual);
    renfdi_judge(&work, state, out->residual);

    out->input_alarm[0] = 0u;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_finding_t *const finding = &work.of[j];
        renfdi_detector_state_t *const memory = &state->detector[j];
        const uint8_t verdict = renfdi_decide(&work, memory, j, yields);
        const bool alarm = memory->alarm != 0;
        const int32_t i = j - RENFDI_N_INPUTS;

        if (i < 0) {
            yields = yields || renfdi_is(finding, RENFDI_BLAMED | RENFDI_STUCK);
            out->input_alarm[j] = alarm ? 1u : 0u;
        } else {
            const renfdi_value_t stand_in = renfdi_saturate(finding->stand_in
                + memory->test[RENFDI_VIEW_QUICK].estimate);

            out->corrected[i] = (alarm || renfdi_is(finding, RENFDI_UNUSABLE))
                ? (stand_in + renfdi_channels[j].offset) : (state->held[j] - out->residual[i]);
            out->statistic[i] = renfdi_max(finding->threshold + finding->excess, RENFDI_ZERO);
            out->threshold[i] = finding->threshold;
            out->verdict[i] = verdict;
            out->alarm[i] = alarm ? 1u : 0u;
            out->kind[i] = alarm ? (uint8_t)memory->kind : RENFDI_KIND_NONE;
        }
    }
    out->out_of_range = work.out_of_range ? 1u : 0u;
    out->unexplained = renfdi_doubt(&work, state) ? 1u : 0u;
    return ((work.any & RENFDI_UNUSABLE) != 0u) ? 1 : 0;
}
