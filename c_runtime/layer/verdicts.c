/* The last test that fails, or none. In alarm, a test fails until its counter is down to half. */
RENFDI_LOCAL int32_t renfdi_failed_test(const renfdi_work_t *work, int32_t j)
{
    const renfdi_signal_t *const now = &work->of[j];
    const renfdi_detector_state_t *const s = now->s;
    const bool lasts = ((now->flags & (RENFDI_ALARM | RENFDI_PAUSED)) == RENFDI_ALARM) && !work->by_input;
    int32_t test = -1;
    int32_t k;

    if ((j == work->blamed) || (lasts && (renfdi_residual_count(s) >= RENFDI_HALF))) {
        test = (s->count[RENFDI_RESIDUAL] > s->count[RENFDI_PARITY]) ? RENFDI_RESIDUAL : RENFDI_PARITY;
    }
    for (k = RENFDI_NOISE; k < RENFDI_N_TESTS; k++) {
        if (s->count[k] >= ((s->alarm != 0) ? RENFDI_HALF : RENFDI_FULL)) {
            test = renfdi_has(now->flags, RENFDI_DISABLED) ? test : k;
        }
    }
    return test;
}

RENFDI_LOCAL int32_t renfdi_kind(const renfdi_signal_t *now, int32_t test)
{
    const renfdi_value_t mean = renfdi_abs(now->s->smoothed);
    const bool frozen = (test <= RENFDI_RESIDUAL) && renfdi_has(now->flags, RENFDI_FROZEN);
    uint32_t kind = (now->deviation > RENFDI_ZERO) ? RENFDI_KIND_HIGH : RENFDI_KIND_LOW;

    if ((test == RENFDI_NOISE) || ((test == RENFDI_RESIDUAL) && ((mean + mean) < now->s->magnitude))) {
        kind = RENFDI_KIND_ERRATIC;
    }
    if (frozen || (test == RENFDI_ACTIVITY)) {
        kind = RENFDI_KIND_STUCK;
    }
    if (test == RENFDI_CONTINUITY) {
        kind = renfdi_has(now->flags, RENFDI_UNUSABLE) ? RENFDI_KIND_NO_SIGNAL : RENFDI_KIND_ERRATIC;
        kind = (renfdi_has(now->flags, RENFDI_EVENT) || (now->s->kind == 0)) ? kind : (uint32_t)now->s->kind;
    }
    return (int32_t)kind;
}

/* An error of gain hides at small readings, so an alarm heals only at those that are as large as where
 * its test was over the threshold. A gross fault would show anywhere. A reading that stands may only
 * happen to be right. */
RENFDI_LOCAL bool renfdi_is_similar(const renfdi_work_t *work, const renfdi_state_t *state, int32_t j,
    bool by_reading)
{
    const renfdi_signal_t *const now = &work->of[j];
    renfdi_detector_state_t *const s = now->s;
    const renfdi_value_t level = renfdi_saturate(renfdi_abs(state->trend[j] - (now->d->zero - renfdi_channels[j].offset)));

    if (s->alarm == 0) {
        s->failed_at = (by_reading || (j < RENFDI_N_INPUTS)) ? RENFDI_ZERO : level;
    } else {
        const bool shows = (now->added > 0) && (now->added <= now->d->count_step);

        s->failed_at = renfdi_toward(s->failed_at, shows ? level : RENFDI_ZERO,
            (now->added > 0) ? work->c->averaging : RENFDI_NUMBER(1, 2048));
    }
    return ((level + now->d->min_fault) >= s->failed_at)
        && ((s->failed_test > (int32_t)RENFDI_TEST_ACTIVITY) || (s->still <= now->d->still_limit));
}

/* A fault is at most what a test sees plus what health can do, so a sensor passes only while that is
 * under pass_limit. An alarm heals where its own fault would show, even if a smaller one might not. */
RENFDI_LOCAL uint_least8_t renfdi_decide(const renfdi_work_t *work, const renfdi_state_t *state, int32_t j)
{
    const renfdi_signal_t *const now = &work->of[j];
    renfdi_detector_state_t *const s = now->s;
    const bool is_input = j < RENFDI_N_INPUTS;
    const bool judged = !renfdi_has(now->flags, RENFDI_UNUSABLE | (is_input ? RENFDI_OUTSIDE : RENFDI_PAUSED));
    const int32_t test = renfdi_failed_test(work, j);
    const bool similar = renfdi_is_similar(work, state, j, test > RENFDI_RESIDUAL);
    const renfdi_value_t bound = renfdi_min((renfdi_abs(now->rho) + now->widened) + now->authority,
        s->magnitude + now->threshold[RENFDI_RESIDUAL]);
    bool quiet = judged && (test < 0) && !renfdi_has(now->flags, RENFDI_OVER);
    uint_least8_t verdict = (test < 0) ? RENFDI_VERDICT_NONE : RENFDI_VERDICT_FAILED;
    bool heals = false;
    int32_t k;

    for (k = 0; k < RENFDI_CONTINUITY; k++) { /* A few lost frames cost only their own length. */
        quiet = quiet && (s->count[k] < RENFDI_HALF);
    }
    if (quiet && (s->untested == 0)) {
        verdict = (is_input || (bound <= now->d->pass_limit)) ? RENFDI_VERDICT_PASSED : RENFDI_VERDICT_NONE;
        heals = similar && ((verdict == RENFDI_VERDICT_PASSED) || (bound <= s->fault));
    }
    s->untested -= (judged && (s->untested > 0)) ? 1 : 0;
    s->fault = (s->alarm == 0) ? RENFDI_ZERO
        : renfdi_max(s->fault, (test > RENFDI_RESIDUAL) ? now->d->reach : renfdi_abs(now->rho));
    renfdi_debounce(now->d, s, (heals || (quiet && (s->alarm == 0))) ? RENFDI_VERDICT_PASSED : (verdict & RENFDI_VERDICT_FAILED));

    if ((s->alarm != 0) && (test >= 0)) {
        s->kind = renfdi_kind(now, test);
        s->failed_test = test + 1;
        s->ready = 1;
    }
    s->kind *= s->alarm;
    s->failed_test *= s->alarm;
    s->ready = (verdict == RENFDI_VERDICT_PASSED) ? 1 : s->ready;
    return verdict;
}
