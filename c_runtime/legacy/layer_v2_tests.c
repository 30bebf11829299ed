#if RENFDI_HAS_PAST
/* The evidence of a change, with what the past has absorbed of it since it became suspect */
RENFDI_LOCAL renfdi_value_t renfdi_change(const renfdi_work_t *work, int32_t j)
{
    const renfdi_finding_t *const finding = &work->of[j];
    renfdi_detector_state_t *const memory = finding->memory;
    const renfdi_value_t evidence = work->evidence[RENFDI_VIEW_CHANGE][j];
    const renfdi_value_t level = work->evidence[RENFDI_VIEW_STEADY][j];
    const renfdi_value_t kept = memory->kept;
    const bool suspect = (memory->alarm != 0) || (memory->test[RENFDI_VIEW_CHANGE].run > 0);
    const renfdi_value_t gain = suspect ? (evidence - renfdi_times(RENFDI_NUMBER(1, 10), kept))
                                        : renfdi_times(RENFDI_NUMBER(-8, 1), kept);
    renfdi_value_t change = renfdi_saturate(evidence + kept);

    memory->kept = renfdi_saturate(kept + renfdi_times(work->calibration->adaptation, gain));
    if (finding->detector->anchored > 0) {
        const renfdi_value_t high = renfdi_max(level, RENFDI_ZERO);

        change = renfdi_clip(change, level - high, high);
    }
    return change;
}

#endif
/* What healthy evidence can reach at this operating point, smoothed as the evidence is. While
 * another signal is in alarm it is higher, as in a closed loop that fault moves the plant too. */
RENFDI_LOCAL renfdi_value_t renfdi_threshold(const renfdi_work_t *work, const renfdi_state_t *state,
    int32_t view, int32_t j)
{
    const renfdi_calibration_t *const calibration = work->calibration;
    const renfdi_finding_t *const finding = &work->of[j];
    const renfdi_detector_t *const detector = finding->detector;
    const renfdi_test_t *const test = renfdi_test_of(work, j, view);
    renfdi_value_t threshold = test->base;

    if (j >= RENFDI_N_INPUTS) {
        renfdi_value_t *const bound = &finding->memory->test[view].bound;
#if RENFDI_HAS_SLOPES
        const int32_t row = (view * RENFDI_N_SENSORS) + (j - RENFDI_N_INPUTS);
#endif

#if RENFDI_HAS_YOUTH
        threshold += renfdi_times(state->youth, test->early);
#endif
#if RENFDI_HAS_SLOPES
        threshold += renfdi_mix(calibration->rise, renfdi_rise_map, row, work->above);
        threshold += renfdi_mix(calibration->fall, renfdi_fall_map, row, work->below);
        threshold += renfdi_mix(calibration->motion, renfdi_motion_map, row, work->motion);
#endif
        *bound = renfdi_toward(*bound, renfdi_saturate(threshold), work->fresh ? RENFDI_ONE
            : renfdi_min(calibration->smoothing[view], calibration->pooling[view]));
        threshold = renfdi_times(state->wariness, *bound);
    }
    threshold = renfdi_max(threshold, detector->min_fault);
    if (renfdi_has(work->any & ~finding->flags, RENFDI_ALARM)) {
        threshold = renfdi_times(detector->caution, threshold);
    }
    return threshold;
}

#if RENFDI_HAS_RECALL
/* Whether the remembered fault would show in a test, and whether it does. Had it been an error of
 * scale, it would be smaller at a smaller reading, and must then stand out the more clearly.
 * Both sides are times fault_at. */
RENFDI_LOCAL void renfdi_recall(renfdi_finding_t *finding, renfdi_value_t statistic,
    renfdi_value_t threshold)
{
    const renfdi_gain_t at = finding->memory->fault_at;
    const renfdi_gain_t now = renfdi_min(finding->magnitude, at);
    const renfdi_value_t due = renfdi_times(now, finding->memory->fault);
    const renfdi_value_t twice = statistic + statistic;

    if (due > renfdi_times(at + (at - now), threshold)) {
        finding->flags |= RENFDI_VISIBLE;
    }
    if ((twice > threshold) && (renfdi_times(at, twice) > due)) {
        finding->flags |= RENFDI_LINGERS;
    }
}

#endif
/* Counts the samples over the threshold, and says whether the test fails. */
RENFDI_LOCAL bool renfdi_persists(renfdi_finding_t *finding, int32_t view, int32_t hold, bool over)
{
    int32_t *const run = &finding->memory->test[view].run;
    bool failing = false;

    if (!renfdi_has(finding->flags, (view == RENFDI_VIEW_NOISE) ? RENFDI_DISABLED : RENFDI_PAUSED)) {
        if (over) {
            *run += (*run < RENFDI_MAX_COUNT) ? 1 : 0;
            failing = (*run >= hold) || renfdi_has(finding->flags, RENFDI_ALARM);
        } else {
            *run = 0;
        }
    }
    if (*run > finding->run) {
        finding->run = *run;
    }
    return failing;
}

/* One signal's test in each view */
RENFDI_LOCAL void renfdi_test(renfdi_work_t *work, const renfdi_state_t *state, int32_t j,
    renfdi_output_t *out)
{
    renfdi_finding_t *const finding = &work->of[j];
    const renfdi_detector_t *const detector = finding->detector;
    const renfdi_value_t level = work->evidence[RENFDI_VIEW_STEADY][j];
    renfdi_value_t lowest = RENFDI_ZERO; /* Of the thresholds */
    renfdi_value_t excess = RENFDI_ZERO; /* The most that a statistic is over its own */
    renfdi_value_t sign = RENFDI_ZERO;   /* The sum of the failed tests' evidence */
    uint32_t views = 0u;
    int32_t view;

    for (view = 0; view < RENFDI_N_VIEWS; view++) {
        renfdi_value_t *const size = &finding->memory->test[view].size;
        const renfdi_value_t threshold = renfdi_threshold(work, state, view, j);
        renfdi_value_t evidence = work->evidence[view][j];
        renfdi_value_t statistic = renfdi_toward(*size, renfdi_abs(evidence), work->calibration->pooling[view]);
        bool failing;

        *size = statistic;
#if RENFDI_HAS_PAST
        if (view == RENFDI_VIEW_CHANGE) {
            evidence = renfdi_change(work, j);
            statistic = renfdi_abs(evidence);
        }
#endif
        failing = renfdi_persists(finding, view, renfdi_test_of(work, j, view)->hold, statistic > threshold);
        if ((view == 0) || ((statistic - threshold) > excess)) {
            excess = statistic - threshold;
        }
        if (view == RENFDI_VIEW_NOISE) {
            if (failing && (j >= RENFDI_N_INPUTS)) {
                finding->flags |= RENFDI_NOISY;
            }
        } else {
            uint32_t found = 0u;

            if (statistic > renfdi_times(RENFDI_NUMBER(2, 5), threshold)) {
                found = RENFDI_RIVAL;
            }
            if ((view == 0) || (threshold < lowest)) {
                lowest = threshold;
            }
#if RENFDI_HAS_RECALL
            if (renfdi_has(finding->flags, RENFDI_ALARM)) {
                renfdi_recall(finding, statistic, threshold);
            }
            if (failing && (j >= RENFDI_N_INPUTS)) {
                finding->fault = renfdi_max(finding->fault, statistic);
            }
#endif
            if (failing) {
                const renfdi_value_t beyond = (evidence > RENFDI_ZERO)
                    ? (state->held[j] - detector->highest) : (detector->lowest - state->held[j]);

                found |= (beyond > RENFDI_ZERO) ? (RENFDI_FAILING | RENFDI_BEYOND) : RENFDI_FAILING;
                finding->flags |= RENFDI_MISFIT;
                if (view != RENFDI_VIEW_ALONE) {
                    sign += evidence;
                }
            }
            views |= found << (uint32_t)view;
        }
    }

    /* High or low, by the failed tests that have a sign, or else erratic */
    if (!renfdi_has(views, (RENFDI_FAILING << (uint32_t)RENFDI_VIEW_ALONE) - 1u)) {
        sign = level;
        if (renfdi_abs(level + level) < finding->memory->test[RENFDI_VIEW_ALONE].size) {
            finding->flags |= RENFDI_ERRATIC;
        }
    }
    if (sign > RENFDI_ZERO) {
        finding->flags |= RENFDI_HIGH;
    }
    if (j >= RENFDI_N_INPUTS) {
        if (finding->run > 0) {
            finding->flags |= RENFDI_SUSPECT;
        }
        finding->views = renfdi_has(finding->flags, RENFDI_EXCLUDED) ? 0u : views;
        work->failing |= finding->views;
        out->threshold[j - RENFDI_N_INPUTS] = lowest;
        out->statistic[j - RENFDI_N_INPUTS] = renfdi_max(lowest + excess, RENFDI_ZERO);
    }
}
