RENFDI_CODE void renfdi_init(renfdi_state_t *state)
{
    const renfdi_calibration_t *const c = renfdi_current_calibration();
    volatile unsigned char *const bytes = (unsigned char *)state; /* Or it may become a memset. */
    uint32_t k;
    int32_t j;

    for (k = 0u; k < sizeof(renfdi_state_t); k++) {
        bytes[k] = 0u;
    }
    state->starting = 16;
    state->novelty = RENFDI_ONE;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        state->held[j] = renfdi_channels[j].offset;
#if RENFDI_HAS_RATES
        state->raw[j] = RENFDI_ABSURD;
#endif
        state->detector[j].trim_weight = RENFDI_ONE;
        state->detector[j].wait = c->detector[j].warm_up + RENFDI_GRACE;
        state->detector[j].untested = c->detector[j].settling;
    }
}

/* Screens a signal's sample, and sets up its work. Both arrays detector[] have the sensors first. */
RENFDI_LOCAL void renfdi_take(renfdi_work_t *work, renfdi_state_t *state, int32_t j,
    const renfdi_value_t *sample)
{
    int32_t place = j - RENFDI_N_INPUTS;
    const renfdi_value_t before = state->held[j];
    renfdi_signal_t *const now = &work->of[j];
    uint32_t flags = renfdi_screen(&renfdi_channels[j], sample, &state->held[j]);

    if (place < 0) {
        place += RENFDI_N_SIGNALS;
    }
    now->d = &work->c->detector[place];
    now->s = &state->detector[place];
    if (now->s->alarm != 0) {
        flags |= (j < RENFDI_N_INPUTS) ? RENFDI_ALARM : (RENFDI_ALARM | RENFDI_EXCLUDED);
    }
    flags |= (now->s->count[RENFDI_PARITY] >= RENFDI_HALF) ? RENFDI_COUNTING : 0u;
    now->flags = flags;
    now->test = 0;
    now->added = 0;
    now->residual = RENFDI_ZERO;
    now->threshold[RENFDI_PARITY] = RENFDI_ZERO;
    if (renfdi_watched[j] != 0u) {
        work->input |= (j < RENFDI_N_INPUTS) ? flags : 0u;
        work->any |= flags | ((renfdi_abs(state->held[j] - before) > now->d->slew) ? RENFDI_SPIKE : 0u);
    }
}

/* The filters start from the first sample. If that proves bad or wild, they start again. An input far
 * out of range is cut off, so that they soon recover from it. */
RENFDI_LOCAL void renfdi_sense(renfdi_work_t *work, renfdi_state_t *state, renfdi_value_t residual[])
{
    renfdi_value_t x[RENFDI_N_SIGNALS];
    int32_t j;

#if RENFDI_HAS_CONDITIONS
    for (j = 0; j < RENFDI_N_CONDITIONS; j++) {
        const renfdi_value_t value = state->held[work->c->condition_input[j]];

        if ((value < work->c->condition_low[j]) || (value > work->c->condition_high[j])) {
            work->of[work->c->condition_sensor[j]].flags |= RENFDI_DISABLED;
        }
    }
#endif
    work->fresh = (state->starting > 0) && ((state->whole == 0) || renfdi_has(work->any, RENFDI_SPIKE));
    state->starting = work->fresh ? (state->starting - 1) : 0;
    state->whole = renfdi_has(work->any, RENFDI_UNUSABLE) ? 0 : 1;
    if (work->fresh) {
        for (j = 0; j < RENFDI_N_SIGNALS; j++) {
            x[j] = renfdi_has(work->of[j].flags, RENFDI_DISABLED) ? RENFDI_ZERO
                : renfdi_within(j, state->held[j] - renfdi_channels[j].offset, RENFDI_ONE);
        }
        renfdi_start_filters(state->z, x);
    }
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        x[j] = state->held[j] - renfdi_channels[j].offset;
        if (j < RENFDI_N_INPUTS) {
            x[j] = renfdi_within(j, x[j], RENFDI_TWO);
        }
    }
    renfdi_run_filters(state->z, x, residual);

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_signal_t *const now = &work->of[j];

        now->expected = x[j];
        if (j >= RENFDI_N_INPUTS) {
            now->residual = residual[j - RENFDI_N_INPUTS];
            now->expected = renfdi_within(j, renfdi_saturate(x[j] - now->residual), RENFDI_TWO);
        }
        if (renfdi_has_only(now->flags, RENFDI_UNUSABLE, RENFDI_DISABLED | RENFDI_ALARM)) {
            work->lost += (int32_t)renfdi_watched[j];
        }
        renfdi_locate(work, state, j);
        renfdi_take_step(work, j, state->held[j]);
    }
}

/* From the residuals to the tests' counters. It returns whether the inputs are out of range. */
RENFDI_LOCAL bool renfdi_judge(renfdi_work_t *work, renfdi_state_t *state)
{
    uint32_t trouble = 0u;
    int32_t j;

#if RENFDI_HAS_NOVELTY
    if (!work->fresh) { /* The step that starts the filters is long enough. */
        state->novelty = renfdi_novelty(work->c, state);
    }
#endif
    for (j = RENFDI_N_INPUTS; j < RENFDI_N_SIGNALS; j++) {
        const uint32_t inputs = (work->input != 0u) ? renfdi_linked(work, j) : 0u;

        trouble |= inputs;
        renfdi_admit(&work->of[j], inputs);
        renfdi_set_thresholds(work, state, j);
        renfdi_inspect(work, &work->of[j]);
        renfdi_smooth(&work->of[j], work->c->smoothing);
    }
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_form_parity(work, j);
        renfdi_trim(work, j, state->novelty);
        renfdi_test_continuity(work, j, (j >= RENFDI_N_INPUTS) && renfdi_test_sensor(&work->of[j]));
    }
    return renfdi_has(trouble, RENFDI_OUTSIDE) || (state->novelty > RENFDI_TWO);
}

RENFDI_LOCAL void renfdi_report(const renfdi_signal_t *now, int32_t i, renfdi_value_t y,
    renfdi_output_t *out)
{
    const renfdi_detector_state_t *const s = now->s;
    const renfdi_value_t limit = now->threshold[RENFDI_RESIDUAL];
    const renfdi_value_t threshold = renfdi_min(now->widened, limit);
    const renfdi_value_t excess = renfdi_max(now->statistic - now->widened, s->magnitude - limit);

    out->corrected[i] = y - now->residual;
    if ((s->alarm != 0) || renfdi_has(now->flags, RENFDI_UNUSABLE)) {
        out->corrected[i] = renfdi_saturate(out->corrected[i] + s->estimate);
    }
    out->statistic[i] = renfdi_max(threshold + excess, RENFDI_ZERO);
    out->threshold[i] = threshold;
    out->alarm[i] = (uint_least8_t)s->alarm;
    out->kind[i] = (uint_least8_t)s->kind;
    out->ready[i] = (uint_least8_t)s->ready;
    out->failed_test[i] = (uint_least8_t)s->failed_test;
    out->promise_threshold[i] = renfdi_has(now->flags, RENFDI_PAUSED) ? now->d->reach : limit;
}

RENFDI_CODE int renfdi_step(renfdi_state_t *state, const renfdi_value_t signals[RENFDI_N_SIGNALS],
    renfdi_output_t *out)
{
    renfdi_work_t work;
    uint32_t trouble = 0u;
    int32_t alarms = 0;
    int32_t risen = -1;
    int32_t j;

    work.c = renfdi_current_calibration();
    work.any = 0u;
    work.input = 0u;
    work.moving = 0;
    work.lost = 0;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_take(&work, state, j, &signals[j]);
        trouble |= work.of[j].flags;
    }
    renfdi_sense(&work, state, out->residual);
    out->out_of_range = renfdi_judge(&work, state) ? 1u : 0u;
    renfdi_isolate(&work, state->doubt);

    out->input_alarm[0] = 0u; /* C has no empty arrays. */
    out->input_kind[0] = 0u;
    out->input_failed_test[0] = 0u;
    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const uint_least8_t verdict = renfdi_decide(&work, j, state->trend[j]);
        const renfdi_detector_state_t *const s = work.of[j].s;

        alarms += s->alarm;
        risen = ((s->alarm != 0) && !renfdi_has(work.of[j].flags, RENFDI_ALARM)) ? j : risen;
        if (j < RENFDI_N_INPUTS) {
            out->input_alarm[j] = (uint_least8_t)s->alarm;
            out->input_kind[j] = (uint_least8_t)s->kind;
            out->input_failed_test[j] = (uint_least8_t)s->failed_test;
        } else {
            out->verdict[j - RENFDI_N_INPUTS] = verdict;
            renfdi_report(&work.of[j], j - RENFDI_N_INPUTS, state->held[j], out);
        }
    }
    renfdi_weigh_doubt(&work, state, risen);
    out->unexplained = (uint_least8_t)state->unexplained;
    if (alarms > work.c->max_faults) {
        out->unexplained = 1u;
    }
    return renfdi_has(trouble, RENFDI_UNUSABLE) ? 1 : 0;
}
