/* A misfit is a residual, less the errors that the filters of like sensors do not share. An
 * input's is the input itself. */
RENFDI_CODE static void renfdi_take_misfits(renfdi_work_t *work, renfdi_state_t *state,
    const renfdi_value_t predicted[])
{
    const renfdi_calibration_t *const calibration = work->calibration;
    renfdi_value_t faults[RENFDI_N_SIGNALS];
    int32_t j;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const bool faulty = renfdi_is(&work->of[j], RENFDI_SENSOR) && (state->detector[j].alarm != 0);

        faults[j] = faulty ? state->detector[j].test[RENFDI_VIEW_ALONE].size : RENFDI_ZERO;
    }
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_value_t reach = renfdi_detector_of(calibration, j)->reach;
        const renfdi_value_t shared = renfdi_mix(calibration->twins, renfdi_twins_map, j, predicted);
        renfdi_detector_state_t *const memory = &state->detector[j];
        renfdi_finding_t *const finding = &work->of[j];
        renfdi_gain_t weight = memory->past_weight;
        const bool paused = renfdi_is(finding, RENFDI_PAUSED);
        const renfdi_value_t misfit = renfdi_clip(paused
            ? (memory->past + memory->test[RENFDI_VIEW_CHANGE].estimate) : (finding->misfit + shared),
            -reach, reach);

        /* The median of three, so that one wild sample counts for nothing */
        if (work->fresh) {
            memory->latest = misfit;
            memory->earlier = misfit;
        }
        finding->misfit = renfdi_clip(misfit, renfdi_min(memory->latest, memory->earlier),
            renfdi_max(memory->latest, memory->earlier));
        memory->earlier = memory->latest;
        memory->latest = misfit;

        /* The past is an even mean at first, and counts for less again after a pause. */
        if (paused) {
            weight += calibration->adaptation;
        } else {
            memory->past = renfdi_toward(memory->past, finding->misfit, weight);
            weight -= renfdi_times(renfdi_times(RENFDI_HALF, weight), weight);
        }
        memory->past_weight = renfdi_clip(weight, calibration->adaptation, RENFDI_ONE);
        finding->cross = renfdi_mix(calibration->cross, renfdi_cross_map, j, faults);
        finding->stand_in = predicted[j] - shared;
    }
}

/* The evidence against each signal in one view: its smoothed misfit, less what the witnesses say */
RENFDI_LOCAL void renfdi_gather(const renfdi_work_t *work, renfdi_state_t *state, int32_t view,
    renfdi_value_t evidence[])
{
    const renfdi_calibration_t *const calibration = work->calibration;
    const int32_t rows = view * RENFDI_N_SIGNALS;
    renfdi_value_t given[RENFDI_N_SIGNALS];
    renfdi_value_t fair[RENFDI_N_SIGNALS];
    int32_t j;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_finding_t *const finding = &work->of[j];
        renfdi_test_state_t *const test = &state->detector[j].test[view];
        renfdi_value_t source = finding->misfit;
        renfdi_value_t allowance = finding->cross;

        if (view == RENFDI_VIEW_NOISE) {
            source = finding->zigzag;
            allowance = RENFDI_ZERO;
        } else if (view == RENFDI_VIEW_CHANGE) {
            source = renfdi_saturate(source - state->detector[j].past);
        } else {
            allowance += finding->weather;
        }
        test->smoothed = renfdi_toward(test->smoothed, source, calibration->smoothing[view]);
        given[j] = test->smoothed - renfdi_clip(test->smoothed, -allowance, allowance);
        fair[j] = renfdi_is(finding, RENFDI_EXCLUDED) ? test->estimate : given[j];
    }

    /* An excluded sensor's estimate is exact at once. Those of several converge together. */
    for (j = RENFDI_N_INPUTS; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_value_t reach = renfdi_detector_of(calibration, j)->reach;
        renfdi_value_t *const estimate = &state->detector[j].test[view].estimate;
        renfdi_value_t said;

        evidence[j] = renfdi_mix(calibration->witness, renfdi_witness_map, rows + j, fair);
        said = -evidence[j];
        if ((work->n_excluded > 1) && renfdi_is(&work->of[j], RENFDI_EXCLUDED)) {
            said = renfdi_toward(*estimate, said, RENFDI_NUMBER(1, 4));
        }
        *estimate = renfdi_clip(said, -reach, reach);
    }
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        if (renfdi_is(&work->of[j], RENFDI_EXCLUDED)) {
            fair[j] = state->detector[j].test[view].estimate;
        }
    }
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const bool sensor = renfdi_is(&work->of[j], RENFDI_SENSOR);

        if ((work->n_excluded > 0) || !sensor) {
            evidence[j] = renfdi_mix(calibration->witness, renfdi_witness_map, rows + j,
                renfdi_is(&work->of[j], RENFDI_EXCLUDED) ? given : fair);
        }
        if (sensor) {
            evidence[j] = renfdi_saturate(given[j] + evidence[j]);
        }
    }
}

/* The evidence of a change, with what the past has absorbed of it since it became suspect */
RENFDI_LOCAL renfdi_value_t renfdi_change(const renfdi_work_t *work, int32_t j,
    renfdi_detector_state_t *memory, renfdi_value_t evidence)
{
    const renfdi_value_t kept = memory->kept;
    const renfdi_value_t level = work->of[j].level;
    const bool suspect = (memory->alarm != 0) || (memory->test[RENFDI_VIEW_CHANGE].run > 0);
    const renfdi_value_t gain = suspect ? (evidence - renfdi_times(RENFDI_NUMBER(1, 10), kept))
                                        : renfdi_times(RENFDI_NUMBER(-8, 1), kept);
    renfdi_value_t change = renfdi_saturate(evidence + kept);

    memory->kept = renfdi_saturate(kept + renfdi_times(work->calibration->adaptation, gain));
    if (renfdi_detector_of(work->calibration, j)->anchored > 0) {
        change = renfdi_clip(change, renfdi_min(level, RENFDI_ZERO), renfdi_max(level, RENFDI_ZERO));
    }
    return change;
}

/* What healthy evidence can reach at this operating point, smoothed as the evidence is. While
 * another signal is in alarm it is higher, as in a closed loop that fault moves the plant too. */
RENFDI_LOCAL renfdi_value_t renfdi_threshold(const renfdi_work_t *work, renfdi_state_t *state,
    int32_t view, int32_t j)
{
    const renfdi_calibration_t *const calibration = work->calibration;
    const renfdi_detector_t *const detector = renfdi_detector_of(calibration, j);
    const int32_t row = (view * RENFDI_N_SIGNALS) + j;
    renfdi_value_t *const bound = &state->detector[j].test[view].bound;
    renfdi_value_t threshold = detector->test[view].base
        + renfdi_times(state->youth, detector->test[view].early);

    threshold += renfdi_mix(calibration->rise, renfdi_rise_map, row, work->above);
    threshold += renfdi_mix(calibration->fall, renfdi_fall_map, row, work->below);
    threshold += renfdi_mix(calibration->motion, renfdi_motion_map, row, work->motion);
    *bound = renfdi_toward(*bound, renfdi_saturate(threshold), work->fresh ? RENFDI_ONE
        : renfdi_min(calibration->smoothing[view], calibration->pooling[view]));

    threshold = renfdi_is(&work->of[j], RENFDI_SENSOR) ? renfdi_times(state->wariness, *bound) : *bound;
    threshold = renfdi_max(threshold, detector->min_fault);
    if (((work->any & RENFDI_ALARM) != 0u) && !renfdi_is(&work->of[j], RENFDI_ALARM)) {
        threshold = renfdi_times(detector->caution, threshold);
    }
    return threshold;
}

/* Whether the remembered fault would show in a test, and whether it does. Had it been an error of
 * scale, it would be smaller at a smaller reading. Both sides are times fault_at. */
RENFDI_LOCAL void renfdi_recall(renfdi_finding_t *finding, const renfdi_detector_state_t *memory,
    renfdi_value_t statistic, renfdi_value_t threshold)
{
    const renfdi_gain_t at = memory->fault_at;
    const renfdi_value_t due = renfdi_times(renfdi_min(finding->magnitude + RENFDI_NUMBER(1, 20), at),
        memory->fault);
    const renfdi_value_t twice = statistic + statistic;

    renfdi_note(finding, RENFDI_VISIBLE,
        due > renfdi_times(at, threshold));
    renfdi_note(finding, RENFDI_LINGERS, (twice > threshold) && (renfdi_times(at, twice) > due));
}

/* Counts the samples over the threshold, and says whether the test fails. */
RENFDI_LOCAL bool renfdi_persists(const renfdi_work_t *work, int32_t view, int32_t j, bool over,
    int32_t *run)
{
    const renfdi_finding_t *const finding = &work->of[j];
    const int32_t hold = renfdi_detector_of(work->calibration, j)->test[view].hold;
    const int32_t patience = work->calibration->patience;
    const int32_t longest = (hold > patience) ? hold : (patience + 1);
    const bool judged = !renfdi_is(finding, (view == RENFDI_VIEW_NOISE) ? RENFDI_DISABLED : RENFDI_PAUSED);

    if (judged) {
        const int32_t next = *run + 1;

        *run = over ? next : 0;
        if (*run > longest) {
            *run = longest;
        }
    }
    return judged && ((*run >= hold) || (renfdi_is(finding, RENFDI_ALARM) && (*run > 0)));
}

/* One signal's test in one view. It returns the size of the evidence, as a score. */
RENFDI_LOCAL renfdi_gain_t renfdi_test(renfdi_work_t *work, renfdi_state_t *state, int32_t view,
    int32_t j, renfdi_value_t gathered)
{
    const renfdi_detector_t *const detector = renfdi_detector_of(work->calibration, j);
    renfdi_detector_state_t *const memory = &state->detector[j];
    renfdi_test_state_t *const test = &memory->test[view];
    renfdi_finding_t *const finding = &work->of[j];
    const renfdi_value_t threshold = renfdi_threshold(work, state, view, j);
    renfdi_value_t evidence = gathered;
    renfdi_value_t statistic;
    bool failing;

    test->size = renfdi_toward(test->size, renfdi_abs(evidence), work->calibration->pooling[view]);
    statistic = test->size;
    if (view == RENFDI_VIEW_STEADY) {
        finding->level = evidence;
    }
    if (view == RENFDI_VIEW_CHANGE) {
        evidence = renfdi_change(work, j, memory, evidence);
        statistic = renfdi_abs(evidence);
    }
    failing = renfdi_persists(work, view, j, statistic > threshold, &test->run);

    finding->flags &= ~(RENFDI_FAILING | RENFDI_RIVAL | RENFDI_BEYOND);
    renfdi_note(finding, RENFDI_SUSPECT, test->run > 0);
    renfdi_note(finding, RENFDI_EARLIER, test->run > memory->still);
    if (view == RENFDI_VIEW_QUICK) {
        finding->threshold = threshold;
        finding->excess = statistic - threshold;
        finding->sign = RENFDI_ZERO;
        finding->fault = RENFDI_ZERO;
    }
    finding->excess = renfdi_max(finding->excess, statistic - threshold);
    if (view == RENFDI_VIEW_NOISE) {
        renfdi_note(finding, RENFDI_NOISY, failing && renfdi_is(finding, RENFDI_SENSOR));
    } else {
        finding->threshold = renfdi_min(finding->threshold, threshold);
        renfdi_recall(finding, memory, statistic, threshold);
        renfdi_note(finding, RENFDI_RIVAL, statistic > renfdi_times(RENFDI_NUMBER(2, 5), threshold));
        if (failing) {
            finding->flags |= RENFDI_FAILING | RENFDI_MISFIT;
            finding->fault = renfdi_max(finding->fault, statistic);
            renfdi_note(finding, RENFDI_BEYOND, (evidence > RENFDI_ZERO)
                ? (state->held[j] > detector->highest) : (state->held[j] < detector->lowest));
            if (view != RENFDI_VIEW_ALONE) {
                finding->flags |= RENFDI_SIGNED;
                finding->sign += evidence;
            }
        }
    }
    return renfdi_times(detector->test[view].sharpness, test->size);
}
