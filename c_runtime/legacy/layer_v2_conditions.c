/* Where a signal is expected to be, from its residual */
RENFDI_LOCAL void renfdi_locate(renfdi_work_t *work, renfdi_state_t *state, int32_t j,
    const renfdi_value_t residual[])
{
    const renfdi_channel_t *const channel = &renfdi_channels[j];
    renfdi_finding_t *const finding = &work->of[j];
    const bool sensor = j >= RENFDI_N_INPUTS;
    const renfdi_value_t x = state->held[j] - channel->offset;
    const renfdi_value_t misfit = sensor ? residual[j - RENFDI_N_INPUTS] : x;
    const renfdi_value_t predicted = renfdi_saturate(x - misfit);
    const renfdi_value_t expected = renfdi_within(channel, sensor ? predicted : x, RENFDI_NUMBER(2, 1));
#if RENFDI_HAS_SLOPES
    const renfdi_value_t side = expected - (finding->detector->pivot - channel->offset);
#endif

    finding->misfit = misfit;
#if RENFDI_HAS_WEATHER || RENFDI_HAS_RECALL
    finding->magnitude = renfdi_abs(renfdi_times(finding->detector->per_typical, expected)
        + finding->detector->typical_offset) + RENFDI_NUMBER(1, 20);
#endif
    work->predicted[j] = predicted;
    work->expected[j] = expected;
#if RENFDI_HAS_SLOPES || RENFDI_HAS_PLACES
    state->trend[j] = renfdi_toward(state->trend[j], expected,
        work->fresh ? RENFDI_ONE : work->calibration->tracking);
#endif
#if RENFDI_HAS_SLOPES
    work->above[j] = renfdi_max(side, RENFDI_ZERO);
    work->below[j] = work->above[j] - side;
    work->motion[j] = renfdi_abs(expected - state->trend[j]);
#endif
#if RENFDI_HAS_WEATHER
    work->weather = renfdi_clip(renfdi_times(finding->detector->weather,
        renfdi_max(channel->low - state->held[j], state->held[j] - channel->high)),
        work->weather, RENFDI_ONE);
#endif
#if RENFDI_HAS_CROSS
    work->faults[j] = (sensor && renfdi_has(finding->flags, RENFDI_ALARM))
        ? finding->memory->test[RENFDI_VIEW_ALONE].size : RENFDI_ZERO;
#endif
}

#if RENFDI_HAS_PLACES
/* How unlike training the inputs' trends are: the square of the way to the nearest prototype */
RENFDI_LOCAL renfdi_gain_t renfdi_distance(const renfdi_calibration_t *calibration,
    const renfdi_value_t trend[])
{
    renfdi_gain_t place[RENFDI_N_DIRECTIONS];
    renfdi_gain_t nearest = RENFDI_NUMBER(10, 1);
    int32_t p;
    int32_t k;

    for (k = 0; k < RENFDI_N_DIRECTIONS; k++) {
        place[k] = renfdi_mix(calibration->whitening, renfdi_whitening_map, k, trend);
    }
    for (p = 0; p < RENFDI_N_PROTOTYPES; p++) {
        renfdi_sum_t sum = RENFDI_ZERO;

        for (k = 0; k < RENFDI_N_DIRECTIONS; k++) {
            const renfdi_gain_t apart = place[k] - calibration->prototypes[p][k];

            sum += renfdi_times(apart, apart);
        }
        nearest = renfdi_min(nearest, renfdi_total(sum));
    }
    return nearest;
}

#endif
/* The factor on the thresholds */
RENFDI_LOCAL void renfdi_be_wary(renfdi_work_t *work, renfdi_state_t *state)
{
#if RENFDI_HAS_PLACES
    const renfdi_gain_t distance = renfdi_distance(work->calibration, state->trend);

#endif
    state->wariness = renfdi_toward(state->wariness, RENFDI_ONE, work->calibration->calming);
#if RENFDI_HAS_PLACES
    state->wariness = renfdi_max(state->wariness, distance);
    work->out_of_range = state->wariness > RENFDI_NUMBER(2, 1);
#else
    work->out_of_range = false;
#endif
}

/* Whether a signal can be judged, and whether a sensor can bear witness */
RENFDI_LOCAL void renfdi_admit(renfdi_work_t *work, int32_t j)
{
    renfdi_finding_t *const finding = &work->of[j];
    const bool sensor = j >= RENFDI_N_INPUTS;
    const uint32_t inputs = sensor ? renfdi_linked(work, j) : 0u;
    uint32_t flags = finding->flags;
    int32_t wait = finding->memory->wait;

    /* A filter takes as long to recover as its inputs were amiss, up to a limit. */
    if (renfdi_has(inputs, RENFDI_UNUSABLE | RENFDI_OUTSIDE) && (wait < finding->detector->recovery)) {
        wait += 2;
    }
    if (wait > 0) {
        finding->memory->wait = wait - 1;
        flags |= RENFDI_PAUSED;
    }
    if (renfdi_has(flags, RENFDI_DISABLED | RENFDI_UNUSABLE)) {
        flags |= RENFDI_PAUSED;
    }
    if (((flags & (RENFDI_UNUSABLE | RENFDI_DISABLED)) == RENFDI_UNUSABLE) && (renfdi_watched[j] != 0u)) {
        flags |= RENFDI_DEAD;
    }
    if (renfdi_has(inputs, RENFDI_ALARM)) {
        flags |= RENFDI_EXCUSED;
    }
    if (sensor && renfdi_has(flags, RENFDI_PAUSED | RENFDI_ALARM | RENFDI_EXCUSED)) {
        flags |= RENFDI_EXCLUDED;
        work->n_excluded++;
    }
    if (renfdi_has(inputs, RENFDI_OUTSIDE)) {
        work->out_of_range = true;
    }
    finding->flags = flags;
}

/* What a reading shows by itself: standing still, and zigzag. That is the smaller of two steps
 * that go opposite ways, so no edge or ramp has any. */
RENFDI_LOCAL void renfdi_read(renfdi_work_t *work, const renfdi_state_t *state, int32_t j)
{
    renfdi_finding_t *const finding = &work->of[j];
    const renfdi_detector_t *const detector = finding->detector;
    renfdi_detector_state_t *const memory = finding->memory;
    const renfdi_value_t held = state->held[j];
    const renfdi_value_t expected = work->expected[j];
    const renfdi_value_t move = (work->fresh || renfdi_has(finding->flags, RENFDI_PAUSED))
        ? RENFDI_ZERO : (expected - memory->last_expected);
    const renfdi_value_t step = renfdi_saturate((held - memory->last) - renfdi_times(detector->follow, move));

    if (renfdi_has(finding->flags, RENFDI_CHANGED | RENFDI_UNUSABLE | RENFDI_DISABLED)) {
        memory->still = 0;
        memory->travel = RENFDI_ZERO;
    } else {
        const renfdi_value_t slight = renfdi_times(RENFDI_NUMBER(1, 64), detector->min_fault);
        const renfdi_value_t ample = renfdi_times(state->wariness, detector->travel_limit);

        if (work->lively && (memory->still < RENFDI_MAX_COUNT)) {
            memory->still++;
        }
        if ((memory->still > 0) && (memory->kind == (int32_t)RENFDI_KIND_STUCK)
            && renfdi_has(finding->flags, RENFDI_ALARM)) {
            finding->flags |= RENFDI_STANDS;
        }
        memory->travel = renfdi_saturate(memory->travel + move);
        if (((memory->still > detector->still_limit)
                && (renfdi_abs(held - detector->rest_a) > slight) && (renfdi_abs(held - detector->rest_b) > slight))
            || ((j >= RENFDI_N_INPUTS) && (memory->still > 4) && (renfdi_abs(memory->travel) > ample)
                && (renfdi_abs((held - renfdi_channels[j].offset) - expected) > ample))) {
            finding->flags |= RENFDI_STUCK;
        }
    }

    finding->zigzag = RENFDI_ZERO;
    if (((step < RENFDI_ZERO) != (memory->last_step < RENFDI_ZERO))
        && !renfdi_has(finding->flags, RENFDI_DISABLED)) {
        finding->zigzag = renfdi_min(renfdi_min(renfdi_abs(step), renfdi_abs(memory->last_step)),
            detector->zigzag_reach);
    }
    memory->last = held;
    memory->last_expected = expected;
    memory->last_step = step;
}
