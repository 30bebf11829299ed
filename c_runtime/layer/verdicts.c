/* The last test that fails, from 1. An input's alarm says nothing about the residual of a sensor that
 * does not follow it. */
RENFDI_LOCAL uint32_t renfdi_failed_test(const renfdi_work_t *work, int32_t j)
{
    const renfdi_signal_t *const now = &work->of[j];
    const renfdi_detector_state_t *const s = now->s;
    const bool follows = renfdi_has(now->flags, RENFDI_FOLLOWS);
    bool fails = j == work->blamed;

    if ((now->flags & (RENFDI_RESTLESS | RENFDI_PAUSED)) == RENFDI_RESTLESS) {
        fails = fails || ((s->alarm != 0) ? ((renfdi_residual_count(s) >= RENFDI_HALF) && !(follows && work->by_input))
            : (renfdi_has(work->input, RENFDI_ALARM) && !follows && (s->count[RENFDI_RESIDUAL] >= RENFDI_FULL)));
    }
    return ((now->test != 0) && !renfdi_has(now->flags, RENFDI_DISABLED)) ? (uint32_t)now->test
        : (!fails ? RENFDI_TEST_NONE : ((s->count[RENFDI_RESIDUAL] > s->count[RENFDI_PARITY]) ? RENFDI_TEST_RESIDUAL : RENFDI_TEST_PARITY));
}

RENFDI_LOCAL uint32_t renfdi_kind(const renfdi_signal_t *now, uint32_t test)
{
    const renfdi_detector_state_t *const s = now->s;
    uint32_t kind = (now->rho > s->trim) ? RENFDI_KIND_HIGH : RENFDI_KIND_LOW;

    if ((test == RENFDI_TEST_NOISE) || ((test == RENFDI_TEST_RESIDUAL) && (renfdi_abs(s->smoothed + s->smoothed) < s->magnitude))) {
        kind = RENFDI_KIND_ERRATIC;
    }
    if ((test == RENFDI_TEST_ACTIVITY) || ((test <= RENFDI_TEST_RESIDUAL) && renfdi_is_frozen(now))) {
        kind = RENFDI_KIND_STUCK;
    }
    if (test == RENFDI_TEST_CONTINUITY) {
        kind = renfdi_has(now->flags, RENFDI_UNUSABLE) ? RENFDI_KIND_NO_SIGNAL : RENFDI_KIND_ERRATIC;
        kind = (renfdi_has(now->flags, RENFDI_EVENT) || (s->kind == 0)) ? kind : (uint32_t)s->kind;
    }
    return kind;
}

/* Remembers how large the fault is, and where it shows. An error of gain hides at small readings, so an
 * alarm heals only at those that are as large. A gross fault would show anywhere. A reading that stands
 * may only happen to be right. It returns whether the conditions are similar. */
RENFDI_LOCAL bool renfdi_recall(const renfdi_work_t *work, int32_t j, renfdi_value_t trend, uint32_t test)
{
    const renfdi_signal_t *const now = &work->of[j];
    const renfdi_detector_t *const d = now->d;
    renfdi_detector_state_t *const s = now->s;
    const renfdi_value_t level = renfdi_saturate(renfdi_abs(trend - (d->zero - renfdi_channels[j].offset)));

    if (s->alarm == 0) {
        s->failed_at = ((test > RENFDI_TEST_RESIDUAL) || (j < RENFDI_N_INPUTS)) ? RENFDI_ZERO : level;
        s->fault = RENFDI_ZERO;
    } else {
        s->failed_at = renfdi_toward(s->failed_at, (now->added == d->count_step) ? level : RENFDI_ZERO,
            (now->added > 0) ? work->c->averaging : RENFDI_NUMBER(1, 2048));
        s->fault = renfdi_max(s->fault, (test > RENFDI_TEST_RESIDUAL) ? d->reach : renfdi_abs(now->rho));
    }
    return ((level + d->min_fault) >= s->failed_at)
        && ((s->failed_test > (int32_t)RENFDI_TEST_ACTIVITY) || !renfdi_has(now->flags, RENFDI_STANDS));
}

/* A fault is at most what a test sees plus what health can do, so a sensor passes only while that is
 * under pass_limit. An alarm heals where its own fault would show, even if a smaller one might not. */
RENFDI_LOCAL uint_least8_t renfdi_decide(const renfdi_work_t *work, int32_t j, renfdi_value_t trend)
{
    const renfdi_signal_t *const now = &work->of[j];
    renfdi_detector_state_t *const s = now->s;
    const uint32_t test = renfdi_failed_test(work, j);
    const renfdi_value_t fault = s->fault;
    const bool similar = ((s->alarm != 0) || (test != RENFDI_TEST_NONE)) && renfdi_recall(work, j, trend, test);
    uint_least8_t verdict = (test == RENFDI_TEST_NONE) ? RENFDI_VERDICT_NONE : RENFDI_VERDICT_FAILED;
    uint_least8_t debounced = verdict;

    if (!renfdi_has(now->flags, RENFDI_UNUSABLE | ((j < RENFDI_N_INPUTS) ? RENFDI_OUTSIDE : RENFDI_PAUSED))) {
        if ((test == RENFDI_TEST_NONE) && !renfdi_has(now->flags, RENFDI_RESTLESS)) {
            const renfdi_value_t bound = (j < RENFDI_N_INPUTS) ? RENFDI_ZERO : renfdi_min(
                (renfdi_abs(now->rho) + now->widened) + now->authority, s->magnitude + now->threshold[RENFDI_RESIDUAL]);

            if ((s->untested == 0) && (bound <= now->d->pass_limit)) {
                verdict = RENFDI_VERDICT_PASSED;
                s->ready = 1;
            }
            /* Between the events that fill the continuity counter, the debounce stands still. */
            if ((s->count[RENFDI_CONTINUITY] < RENFDI_HALF) && ((s->alarm == 0)
                || (similar && ((verdict == RENFDI_VERDICT_PASSED) || ((s->untested == 0) && (bound <= fault)))))) {
                debounced = RENFDI_VERDICT_PASSED;
            }
        }
        s->untested -= (s->untested > 0) ? 1 : 0;
    }
    renfdi_debounce(now->d, s, debounced);
    if (s->alarm == 0) {
        s->kind = 0;
        s->failed_test = 0;
    } else if (test != RENFDI_TEST_NONE) {
        s->kind = (int32_t)renfdi_kind(now, test);
        s->failed_test = (int32_t)test;
        s->ready = 1;
    } else {
        /* The alarm keeps its cause. */
    }
    return verdict;
}
