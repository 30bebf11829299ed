/* How unlike training the inputs' trends are: the square of the way to the nearest prototype */
RENFDI_LOCAL renfdi_gain_t renfdi_distance(const renfdi_calibration_t *calibration,
    const renfdi_value_t trend[])
{
    renfdi_gain_t place[RENFDI_N_DIRECTIONS];
    renfdi_gain_t nearest = RENFDI_ZERO;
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
        nearest = (p == 0) ? renfdi_total(sum) : renfdi_min(nearest, renfdi_total(sum));
    }
    return nearest;
}

/* Where the plant is, and how familiar that is */
RENFDI_CODE static void renfdi_locate(renfdi_work_t *work, renfdi_state_t *state)
{
    const renfdi_calibration_t *const calibration = work->calibration;
    renfdi_value_t trend[RENFDI_N_SIGNALS];
    renfdi_gain_t weather = RENFDI_ZERO;
    renfdi_gain_t distance;
    int32_t j;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_channel_t *const channel = &renfdi_channels[j];
        const renfdi_detector_t *const detector = renfdi_detector_of(calibration, j);
        const renfdi_value_t expected = work->expected[j];
        const renfdi_value_t side = expected - (detector->pivot - channel->offset);
        const renfdi_value_t beyond = renfdi_max(channel->low - state->held[j],
            state->held[j] - channel->high);

        trend[j] = work->fresh ? expected
                               : renfdi_toward(state->detector[j].trend, expected, calibration->tracking);
        state->detector[j].trend = trend[j];
        work->above[j] = renfdi_max(side, RENFDI_ZERO);
        work->below[j] = renfdi_max(-side, RENFDI_ZERO);
        work->motion[j] = renfdi_abs(expected - trend[j]);
        work->of[j].magnitude = renfdi_abs(renfdi_times(detector->per_typical, expected)
            + detector->typical_offset);
        weather = renfdi_max(weather, renfdi_times(detector->weather, beyond));
    }
    weather = renfdi_min(weather, RENFDI_ONE);
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        work->of[j].weather = renfdi_times(renfdi_times(weather, work->of[j].magnitude),
            renfdi_detector_of(calibration, j)->tolerance);
    }

    distance = renfdi_distance(calibration, trend);
    state->wariness = renfdi_max(renfdi_toward(state->wariness, RENFDI_ONE, calibration->calming),
        renfdi_min(distance, RENFDI_NUMBER(10, 1)));
    work->out_of_range = distance > RENFDI_NUMBER(2, 1);
}

/* Which signals can be judged, and which sensors can bear witness */
RENFDI_CODE static void renfdi_admit(renfdi_work_t *work, renfdi_state_t *state)
{
    const renfdi_calibration_t *const calibration = work->calibration;
    int32_t j;

    work->n_excluded = 0;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_finding_t *const finding = &work->of[j];
        const bool sensor = renfdi_is(finding, RENFDI_SENSOR);
        const uint32_t inputs = sensor ? renfdi_linked(work, j) : 0u;
        int32_t wait = state->detector[j].wait;

        /* A filter takes as long to recover as its inputs were amiss, up to a limit. */
        if (((inputs & (RENFDI_UNUSABLE | RENFDI_OUTSIDE)) != 0u)
            && (wait < renfdi_detector_of(calibration, j)->recovery)) {
            wait += 2;
        }
        state->detector[j].wait = wait;
        if (wait > 0) {
            state->detector[j].wait--;
        }
        if ((inputs & RENFDI_OUTSIDE) != 0u) {
            work->out_of_range = true;
        }
        renfdi_note(finding, RENFDI_PAUSED,
            (wait > 0) || renfdi_is(finding, RENFDI_DISABLED | RENFDI_UNUSABLE));
        renfdi_note(finding, RENFDI_EXCUSED, (inputs & RENFDI_ALARM) != 0u);
        if (sensor && renfdi_is(finding, RENFDI_PAUSED | RENFDI_ALARM | RENFDI_EXCUSED)) {
            finding->flags |= RENFDI_EXCLUDED;
            work->n_excluded++;
        }
    }
}

/* What the readings show by themselves: standing still, and zigzag. That is the smaller of two
 * steps that go opposite ways, so no edge or ramp has any. */
RENFDI_CODE static void renfdi_read(renfdi_work_t *work, renfdi_state_t *state)
{
    bool lively = (RENFDI_N_SIGNALS == 1); /* Where every signal stands, the plant is at rest. */
    int32_t j;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        if (work->fresh) {
            state->detector[j].last = state->held[j];
        }
        lively = lively || (renfdi_abs(state->held[j] - state->detector[j].last) > RENFDI_ZERO);
    }
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_detector_t *const detector = renfdi_detector_of(work->calibration, j);
        renfdi_detector_state_t *const memory = &state->detector[j];
        renfdi_finding_t *const finding = &work->of[j];
        const renfdi_value_t held = state->held[j];
        const renfdi_value_t move = (work->fresh || renfdi_is(finding, RENFDI_PAUSED))
            ? RENFDI_ZERO : (work->expected[j] - memory->last_expected);
        const renfdi_value_t nearest_rest = renfdi_min(renfdi_abs(held - detector->rest_a),
            renfdi_abs(held - detector->rest_b));
        renfdi_value_t step = held - memory->last;

        if ((renfdi_abs(step) > RENFDI_ZERO)
            || renfdi_is(finding, RENFDI_UNUSABLE | RENFDI_DISABLED)) {
            memory->still = 0;
            memory->travel = RENFDI_ZERO;
        } else {
            memory->still += (lively && (memory->still < 1000000000)) ? 1 : 0;
            memory->travel = renfdi_saturate(memory->travel + move);
        }
        renfdi_note(finding, RENFDI_STUCK, (memory->still > detector->still_limit)
            && (nearest_rest > renfdi_times(RENFDI_NUMBER(1, 64), detector->min_fault)));
        renfdi_note(finding, RENFDI_STUCK, renfdi_is(finding, RENFDI_SENSOR) && (memory->still > 4)
            && (renfdi_min(renfdi_abs(memory->travel), renfdi_abs(held - renfdi_channels[j].offset - work->expected[j])) > renfdi_times(state->wariness, detector->travel_limit)));

        step = renfdi_saturate(step - renfdi_times(detector->follow, move));
        finding->zigzag = renfdi_is(finding, RENFDI_DISABLED) ? RENFDI_ZERO : renfdi_clip(
            renfdi_max(renfdi_min(step, -memory->last_step), renfdi_min(-step, memory->last_step)),
            RENFDI_ZERO, detector->zigzag_reach);
        memory->last = held;
        memory->last_expected = work->expected[j];
        memory->last_step = step;
    }
}
