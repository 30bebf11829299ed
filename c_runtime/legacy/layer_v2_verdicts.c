/* Its square is how much of a view's misfits the signal's fault would explain. */
RENFDI_LOCAL renfdi_gain_t renfdi_score(const renfdi_work_t *work, int32_t j, int32_t view)
{
    return renfdi_times(renfdi_test_of(work, j, view)->sharpness, work->of[j].memory->test[view].size);
}

RENFDI_LOCAL renfdi_gain_t renfdi_lead(renfdi_gain_t score, renfdi_gain_t over)
{
    return renfdi_times(score - over, score + over);
}

/* Blames the signal whose fault explains a view's failed tests best, if it has a clear lead, which
 * is 1. Inputs are the more trusted, so one that only ties with a sensor delays that one's blame. */
RENFDI_LOCAL void renfdi_blame(renfdi_work_t *work, int32_t view)
{
    renfdi_finding_t *leader = &work->of[RENFDI_N_INPUTS];
    renfdi_gain_t best_sensor = RENFDI_ZERO;
    renfdi_gain_t best_input = RENFDI_ZERO;
    renfdi_gain_t best = RENFDI_NUMBER(-2, 1); /* Clearly behind the best score, whose lead is 0 */
    renfdi_gain_t second = best;
    renfdi_gain_t input_lead;
    int32_t j;

    for (j = RENFDI_N_INPUTS; j < RENFDI_N_SIGNALS; j++) {
        if (renfdi_has(work->of[j].views >> (uint32_t)view, RENFDI_RIVAL)) {
            best_sensor = renfdi_max(best_sensor, renfdi_score(work, j, view));
        }
    }
    for (j = RENFDI_N_INPUTS; j < RENFDI_N_SIGNALS; j++) {
        renfdi_finding_t *const finding = &work->of[j];
        const uint32_t found = finding->views >> (uint32_t)view;

        if (renfdi_has(found, RENFDI_RIVAL)) {
            renfdi_gain_t lead = renfdi_lead(renfdi_score(work, j, view), best_sensor);

            if (renfdi_has(found, RENFDI_BEYOND)) {
                lead += RENFDI_NUMBER(3, 1);
            }
            if (lead > best) {
                second = best;
                best = lead;
                leader = finding;
            } else {
                second = renfdi_max(second, lead);
            }
        }
    }
#if RENFDI_HAS_INPUT_SCORES
    for (j = 0; j < RENFDI_N_INPUTS; j++) {
        if (!renfdi_has(work->of[j].flags, RENFDI_ALARM)) {
            best_input = renfdi_max(best_input, renfdi_score(work, j, view));
        }
    }
#endif
    input_lead = renfdi_lead(best_input, best_sensor) - best;
#if RENFDI_HAS_INPUT_SCORES
    for (j = 0; j < RENFDI_N_INPUTS; j++) {
        if ((input_lead > RENFDI_ONE) && !renfdi_has(work->of[j].flags, RENFDI_ALARM)
            && (renfdi_lead(renfdi_score(work, j, view), best_input) > -RENFDI_HALF)) {
            work->of[j].flags |= RENFDI_BLAMED;
        }
    }
#endif
    if ((second <= (best - RENFDI_ONE)) && renfdi_has(leader->views >> (uint32_t)view, RENFDI_FAILING)) {
        const bool waited = leader->memory->test[view].run > work->calibration->patience;

        if (input_lead < (waited ? RENFDI_HALF : -RENFDI_ONE)) {
            leader->flags |= RENFDI_BLAMED;
        }
    }
}

/* How a signal that fails has failed. One that has not moved since before its tests began to fail
 * is stuck as well. */
RENFDI_LOCAL int32_t renfdi_kind(const renfdi_finding_t *finding)
{
    const int32_t still = finding->memory->still;
    uint32_t kind = renfdi_has(finding->flags, RENFDI_HIGH) ? RENFDI_KIND_HIGH : RENFDI_KIND_LOW;

    if (renfdi_has(finding->flags, RENFDI_NOISY | RENFDI_ERRATIC)) {
        kind = RENFDI_KIND_ERRATIC;
    }
    if (renfdi_has(finding->flags, RENFDI_STUCK | RENFDI_STANDS)
        || (!renfdi_has(finding->flags, RENFDI_ALARM) && (still > 4) && (still >= finding->run))) {
        kind = RENFDI_KIND_STUCK;
    }
    if (renfdi_has(finding->flags, RENFDI_DEAD)) {
        kind = RENFDI_KIND_NO_SIGNAL;
    }
    return (int32_t)kind;
}

/* Whose fault shows. An input's alarm lasts while a sensor that follows it fails, and excuses that
 * sensor. An input that is to blame comes before any sensor. */
RENFDI_LOCAL void renfdi_charge(renfdi_work_t *work)
{
    uint32_t inputs = 0u;
    int32_t j;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const uint32_t flags = work->of[j].flags;
        uint32_t blamed = flags & RENFDI_BLAMED;
        uint32_t lasts = flags;

        if (j < RENFDI_N_INPUTS) {
            inputs |= flags;
            lasts = renfdi_linked(work, j) & RENFDI_MISFIT;
        } else if (renfdi_has(inputs, RENFDI_BLAMED | RENFDI_STUCK)) {
            blamed = 0u;
        } else {
            /* The blame stands. */
        }
        if (renfdi_has(flags, RENFDI_ALARM)
            ? ((lasts & (RENFDI_MISFIT | RENFDI_EXCUSED)) == RENFDI_MISFIT) : (blamed != 0u)) {
            work->of[j].flags = flags | RENFDI_SHOWS;
        }
    }
}

#if RENFDI_HAS_RECALL
/* Whether a signal's fault, if it had one, would show now, and does not */
RENFDI_LOCAL bool renfdi_healed(const renfdi_finding_t *finding)
{
    return ((finding->flags & (RENFDI_VISIBLE | RENFDI_LINGERS)) == RENFDI_VISIBLE)
        || !renfdi_has(finding->flags, RENFDI_ALARM)
        || ((finding->memory->fault <= RENFDI_ZERO)
            && ((finding->magnitude + finding->magnitude) >= finding->memory->fault_at));
}

/* Keeps the size of a fault while it shows, and forgets it once it has healed. */
RENFDI_LOCAL void renfdi_remember(const renfdi_finding_t *finding)
{
    renfdi_detector_state_t *const memory = finding->memory;

    if (renfdi_has(finding->flags, RENFDI_SHOWS)) {
        const renfdi_gain_t weight = (memory->fault_at > RENFDI_ZERO) ? RENFDI_NUMBER(1, 100) : RENFDI_ONE;

        memory->fault = renfdi_toward(memory->fault, finding->fault, weight);
        memory->fault_at = renfdi_toward(memory->fault_at, finding->magnitude, weight);
    }
    if ((memory->alarm == 0) && (memory->counter <= 0)) {
        memory->fault = RENFDI_ZERO;
        memory->fault_at = RENFDI_ZERO;
    }
}

#endif
/* One signal's verdict, and its alarm */
RENFDI_LOCAL uint_least8_t renfdi_decide(const renfdi_finding_t *finding)
{
    renfdi_detector_state_t *const memory = finding->memory;
    uint_least8_t verdict = RENFDI_VERDICT_PASSED;

    if (renfdi_has(finding->flags, RENFDI_PAUSED | RENFDI_EXCUSED | RENFDI_SUSPECT | RENFDI_STANDS)) {
        verdict = RENFDI_VERDICT_NONE;
    }
#if RENFDI_HAS_RECALL
    if (!renfdi_healed(finding)) {
        verdict = RENFDI_VERDICT_NONE;
    }
#endif
    if (renfdi_has(finding->flags, RENFDI_SHOWS | RENFDI_DEAD | RENFDI_STUCK | RENFDI_NOISY)) {
        verdict = RENFDI_VERDICT_FAILED;
        memory->kind = renfdi_kind(finding);
    }
    renfdi_debounce(finding->detector, memory, verdict);
#if RENFDI_HAS_RECALL
    renfdi_remember(finding);
#endif
    return verdict;
}

/* Doubt grows while a test fails that no alarm accounts for. A new alarm may account for what the
 * other tests had gathered, so they start again. It returns whether anything is unexplained. */
RENFDI_LOCAL bool renfdi_doubt(const renfdi_work_t *work, renfdi_state_t *state)
{
    const int32_t limit = work->calibration->doubt_limit;
    bool wrong = renfdi_has(work->failing, RENFDI_RIVAL - 1u);
    bool risen = false;
    int32_t alarms = 0;
    int32_t j;
    int32_t view;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_finding_t *const finding = &work->of[j];

#if RENFDI_HAS_INPUT_SCORES
        if ((j < RENFDI_N_INPUTS) && ((finding->flags & (RENFDI_MISFIT | RENFDI_ALARM)) == RENFDI_MISFIT)) {
            wrong = wrong || renfdi_has(renfdi_linked(work, j), RENFDI_ALARM);
        }
#endif
        if (finding->memory->alarm != 0) {
            risen = risen || !renfdi_has(finding->flags, RENFDI_ALARM);
            alarms++;
        }
    }
    state->doubt += wrong ? 2 : -1;
    if (risen || (state->doubt <= 0)) {
        state->doubt = 0;
        state->unexplained = 0;
    }
    if (state->doubt >= limit) {
        state->doubt = limit;
        state->unexplained = 1;
    }
    for (j = 0; risen && (j < RENFDI_N_SIGNALS); j++) {
        renfdi_detector_state_t *const memory = &state->detector[j];

        if (memory->alarm == 0) {
            memory->kept = RENFDI_ZERO;
            for (view = 0; view < RENFDI_N_VIEWS; view++) {
                memory->test[view].size = RENFDI_ZERO;
                memory->test[view].run = 0;
            }
        }
    }
    return (state->unexplained != 0) || (alarms > work->calibration->max_faults);
}
