/* A misfit is a residual, less the errors that the filters of like sensors do not share. An
 * input's is the input itself. */
RENFDI_LOCAL void renfdi_take_misfit(renfdi_work_t *work, int32_t j)
{
    renfdi_finding_t *const finding = &work->of[j];
    renfdi_detector_state_t *const memory = finding->memory;
    const renfdi_value_t reach = finding->detector->reach;
    const bool paused = renfdi_has(finding->flags, RENFDI_PAUSED);
    renfdi_value_t misfit = finding->misfit;
    renfdi_value_t low = memory->earlier;
    renfdi_value_t high = memory->latest;
#if RENFDI_HAS_TWINS
    const renfdi_value_t shared = renfdi_mix(work->calibration->twins, renfdi_twins_map, j,
        work->predicted);

    misfit += shared;
    finding->stand_in = work->predicted[j] - shared;
#else

    finding->stand_in = work->predicted[j];
#endif
    if (paused) {
        misfit = memory->past + memory->test[RENFDI_VIEW_CHANGE].estimate;
    }
    misfit = renfdi_clip(misfit, -reach, reach);

    /* The median of three, so that one wild sample counts for nothing */
    if (work->fresh) {
        low = misfit;
        high = misfit;
    }
    memory->earlier = high;
    memory->latest = misfit;
    if (low > high) {
        high = low;
        low = memory->earlier;
    }
    finding->misfit = renfdi_clip(misfit, low, high);
#if RENFDI_HAS_PAST

    /* The past is an even mean at first, and counts for less again after a pause. */
    if (paused) {
        memory->past_weight = renfdi_min(memory->past_weight + work->calibration->adaptation, RENFDI_ONE);
    } else {
        const renfdi_gain_t weight = memory->past_weight;

        memory->past = renfdi_toward(memory->past, finding->misfit, weight);
        memory->past_weight = renfdi_max(weight - renfdi_times(renfdi_times(RENFDI_HALF, weight), weight),
            work->calibration->adaptation);
    }
#endif
}

/* Smooths a signal's misfit in each view. What faults elsewhere and the weather may cause is taken
 * off, and the rest is the evidence that it gives by itself. */
RENFDI_LOCAL void renfdi_smooth(renfdi_work_t *work, int32_t j)
{
    const renfdi_finding_t *const finding = &work->of[j];
#if RENFDI_HAS_CROSS
    const renfdi_value_t cross = renfdi_mix(work->calibration->cross, renfdi_cross_map, j, work->faults);
#endif
#if RENFDI_HAS_WEATHER
    const renfdi_value_t weather = renfdi_times(renfdi_times(work->weather, finding->magnitude),
        finding->detector->tolerance);
#endif
    int32_t view;

    for (view = 0; view < RENFDI_N_VIEWS; view++) {
        renfdi_test_state_t *const test = &finding->memory->test[view];
        renfdi_value_t value = (view == RENFDI_VIEW_NOISE) ? finding->zigzag : finding->misfit;

#if RENFDI_HAS_PAST
        if (view == RENFDI_VIEW_CHANGE) {
            value = renfdi_saturate(value - finding->memory->past);
        }
#endif
        value = renfdi_toward(test->smoothed, value, work->calibration->smoothing[view]);
        test->smoothed = value;
#if RENFDI_HAS_CROSS || RENFDI_HAS_WEATHER
        if (view != RENFDI_VIEW_NOISE) {
            renfdi_value_t allowance = RENFDI_ZERO;

#if RENFDI_HAS_CROSS
            allowance += cross;
#endif
#if RENFDI_HAS_WEATHER
            allowance += (view == RENFDI_VIEW_CHANGE) ? RENFDI_ZERO : weather;
#endif
            value -= renfdi_clip(value, -allowance, allowance);
        }
#endif
        work->evidence[view][j] = value;
    }
}
#if RENFDI_HAS_WITNESSES

/* Takes off each signal's evidence what its witnesses say of it. In their testimony an excluded
 * sensor's estimate stands for its misfit, so that is brought up to date in a first hearing. One
 * such estimate is exact at once, and several converge together. */
RENFDI_LOCAL void renfdi_hear(renfdi_work_t *work, int32_t view)
{
    const renfdi_gain_t weight = (work->n_excluded > 1) ? RENFDI_NUMBER(1, 4) : RENFDI_ONE;
    renfdi_value_t *const evidence = work->evidence[view];
    renfdi_value_t given[RENFDI_N_SIGNALS];
    renfdi_value_t fair[RENFDI_N_SIGNALS];
    int32_t hearing = 2;
    int32_t j;

    if (work->n_excluded > 0) {
        hearing = 1;
    }
    for (; hearing <= 2; hearing++) {
        for (j = 0; j < RENFDI_N_SIGNALS; j++) {
            const renfdi_finding_t *const finding = &work->of[j];

            given[j] = evidence[j];
            fair[j] = renfdi_has(finding->flags, RENFDI_EXCLUDED)
                ? finding->memory->test[view].estimate : given[j];
        }
        for (j = RENFDI_FIRST_TESTED; j < RENFDI_N_SIGNALS; j++) {
            const renfdi_finding_t *const finding = &work->of[j];
            const bool excluded = renfdi_has(finding->flags, RENFDI_EXCLUDED);
            renfdi_value_t *const estimate = &finding->memory->test[view].estimate;

            if (excluded || (hearing == 2)) {
                const renfdi_value_t said = -renfdi_mix(work->calibration->witness, renfdi_witness_map,
                    (view * RENFDI_N_SIGNALS) + j, (excluded && (hearing == 2)) ? given : fair);
                const renfdi_value_t reach = finding->detector->reach;

                if (hearing == 1) {
                    *estimate = renfdi_clip(renfdi_toward(*estimate, said, weight), -reach, reach);
                } else if (j < RENFDI_N_INPUTS) {
                    evidence[j] = -said;
                } else {
                    evidence[j] = renfdi_saturate(given[j] - said);
                    if (!excluded) {
                        *estimate = said;
                    }
                }
            }
        }
    }
}
#endif
