/* The last test that fails, from 1. An input's alarm says nothing about the residual of a sensor that
 * does not follow it. */
RENFDI_LOCAL uint32_t renfdi_failed_test(const renfdi_work_t *work, int32_t j)
{
    const renfdi_signal_t *const now = &work->of[j];
    const renfdi_detector_state_t *const s = now->s;
    const bool follows = renfdi_has(now->flags, RENFDI_FOLLOWS);
    bool fails = false;
    uint32_t test = RENFDI_TEST_NONE;

    if (renfdi_has_only(now->flags, RENFDI_RESTLESS, RENFDI_PAUSED)) {
        if (s->alarm != 0) {
            fails = (renfdi_residual_count(s) >= RENFDI_HALF) && !(follows && work->by_input);
        } else {
            fails = (s->count[RENFDI_RESIDUAL] >= RENFDI_FULL) && !follows
                && renfdi_has(work->input, RENFDI_ALARM);
        }
    }
    if (fails || (j == work->blamed)) {
        test = RENFDI_TEST_PARITY;
        test += (s->count[RENFDI_RESIDUAL] > s->count[RENFDI_PARITY]) ? 1u : 0u;
    }
    return ((now->test != 0) && !renfdi_has(now->flags, RENFDI_DISABLED)) ? (uint32_t)now->test : test;
}

RENFDI_LOCAL uint32_t renfdi_kind(const renfdi_signal_t *now, uint32_t test)
{
    const renfdi_detector_state_t *const s = now->s;
    const bool swings = renfdi_abs(s->smoothed + s->smoothed) < s->magnitude;
    uint32_t kind = RENFDI_KIND_LOW;

    if (now->rho > s->trim) {
        kind = RENFDI_KIND_HIGH;
    }
    if ((test == RENFDI_TEST_NOISE) || ((test == RENFDI_TEST_RESIDUAL) && swings)) {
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
RENFDI_LOCAL bool renfdi_recall(const renfdi_work_t *work, int32_t j, renfdi_value_t trend,
    uint32_t test)
{
    const renfdi_signal_t *const now = &work->of[j];
    const renfdi_detector_t *const d = now->d;
    renfdi_detector_state_t *const s = now->s;
    const renfdi_value_t zero = d->zero - renfdi_channels[j].offset;
    const renfdi_value_t level = renfdi_saturate(renfdi_abs(trend - zero));
    const bool by_reading = test > RENFDI_TEST_RESIDUAL;

    if (s->alarm == 0) {
        s->failed_at = (by_reading || (j < RENFDI_N_INPUTS)) ? RENFDI_ZERO : level;
        s->fault = RENFDI_ZERO;
    } else {
        s->failed_at = renfdi_toward(s->failed_at, (now->added == d->count_step) ? level : RENFDI_ZERO,
            (now->added > 0) ? work->c->averaging : RENFDI_NUMBER(1, 2048));
        s->fault = renfdi_max(s->fault, by_reading ? d->reach : renfdi_abs(now->rho));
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
    const bool failed = test != RENFDI_TEST_NONE;
    const bool similar = ((s->alarm != 0) || failed) && renfdi_recall(work, j, trend, test);
    const uint32_t idle = (j < RENFDI_N_INPUTS) ? (uint32_t)RENFDI_OUTSIDE : (uint32_t)RENFDI_PAUSED;
    uint_least8_t verdict = RENFDI_VERDICT_NONE;
    bool down = false;

    if (!renfdi_has(now->flags, RENFDI_UNUSABLE | idle)) {
        if (!failed && !renfdi_has(now->flags, RENFDI_RESTLESS)) {
            const renfdi_value_t bound = (j < RENFDI_N_INPUTS) ? RENFDI_ZERO
                : renfdi_min((renfdi_abs(now->rho) + now->widened) + now->authority,
                    s->magnitude + now->threshold[RENFDI_RESIDUAL]);
            const bool passed = (s->untested == 0) && (bound <= now->d->pass_limit);
            const bool gone = (s->ready != 0) && (s->untested == 0) && (bound <= fault);
            const bool heals = similar && (passed || gone);

            if (passed) {
                verdict = RENFDI_VERDICT_PASSED;
                s->ready = 1;
            }
            /* Between the events that fill the continuity counter, the debounce stands still. */
            down = (heals || (s->alarm == 0)) && (s->count[RENFDI_CONTINUITY] < RENFDI_HALF);
        }
        s->untested -= (s->untested > 0) ? 1 : 0;
    }
    if (failed) {
        verdict = RENFDI_VERDICT_FAILED;
    }
    renfdi_debounce(now->d, s, down ? RENFDI_VERDICT_PASSED : (verdict & RENFDI_VERDICT_FAILED));
    if (s->alarm == 0) {
        s->kind = 0;
        s->failed_test = 0;
    } else if (failed) {
        s->kind = (int32_t)renfdi_kind(now, test);
        s->failed_test = (int32_t)test;
        s->ready = 1;
    } else {
        /* The alarm keeps its cause. */
    }
    return verdict;
}
