/* The square of a score is how much of the misfits that signal's fault would explain. */
RENFDI_LOCAL renfdi_gain_t renfdi_lead(renfdi_gain_t score, renfdi_gain_t over)
{
    return renfdi_times(score - over, score + over);
}

/* Blames the signal whose fault explains a view's failed tests best, if it has a clear lead, which
 * is 1. Inputs are the more trusted, so one that only ties with a sensor delays that one's blame. */
RENFDI_LOCAL void renfdi_blame(renfdi_work_t *work, const renfdi_state_t *state, int32_t view,
    renfdi_gain_t score[])
{
    renfdi_gain_t best_sensor = RENFDI_ZERO;
    renfdi_gain_t best_input = RENFDI_ZERO;
    bool wrong = false;
    int32_t j;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        renfdi_finding_t *const finding = &work->of[j];

        if (!renfdi_is(finding, RENFDI_SENSOR | RENFDI_ALARM)) {
            best_input = renfdi_max(best_input, score[j]);
        }
        if (renfdi_is(finding, RENFDI_EXCLUDED) || !renfdi_is(finding, RENFDI_SENSOR)) {
            finding->flags &= ~(RENFDI_RIVAL | RENFDI_FAILING);
        }
        if (renfdi_is(finding, RENFDI_RIVAL)) {
            best_sensor = renfdi_max(best_sensor, score[j]);
        }
        wrong = wrong || renfdi_is(finding, RENFDI_FAILING);
    }
    if (wrong) {
        renfdi_gain_t best = RENFDI_NUMBER(-1000, 1);
        renfdi_gain_t input_lead;
        int32_t leader = 0;
        int32_t close = 0;

        /* From here on, a sensor's score is its lead. */
        for (j = RENFDI_N_INPUTS; j < RENFDI_N_SIGNALS; j++) {
            score[j] = renfdi_lead(score[j], best_sensor)
                + (renfdi_is(&work->of[j], RENFDI_BEYOND) ? RENFDI_NUMBER(3, 1) : RENFDI_ZERO);
            if (renfdi_is(&work->of[j], RENFDI_RIVAL)) {
                best = renfdi_max(best, score[j]);
            }
        }
        input_lead = renfdi_lead(best_input, best_sensor) - best;
        for (j = 0; j < RENFDI_N_SIGNALS; j++) {
            renfdi_finding_t *const finding = &work->of[j];

            if (renfdi_is(finding, RENFDI_RIVAL) && (score[j] > (best - RENFDI_ONE))) {
                leader = j;
                close++;
            }
            renfdi_note(finding, RENFDI_BLAMED, !renfdi_is(finding, RENFDI_SENSOR | RENFDI_ALARM)
                && (input_lead > RENFDI_ONE) && (renfdi_lead(score[j], best_input) > -RENFDI_HALF));
        }
        if ((close == 1) && renfdi_is(&work->of[leader], RENFDI_FAILING)) {
            const bool waited = state->detector[leader].test[view].run > work->calibration->patience;

            renfdi_note(&work->of[leader], RENFDI_BLAMED,
                input_lead < (waited ? RENFDI_HALF : -RENFDI_ONE));
        }
    }
}

/* How a sensor that fails has failed */
RENFDI_LOCAL int32_t renfdi_kind(const renfdi_finding_t *finding,
    const renfdi_detector_state_t *memory, bool dead, bool stands)
{
    const bool stood = (memory->still > 4) && !renfdi_is(finding, RENFDI_EARLIER);
    const bool steady = renfdi_is(finding, RENFDI_SIGNED);
    const renfdi_value_t level = renfdi_abs(finding->level);
    uint8_t kind;

    if (dead) {
        kind = RENFDI_KIND_NO_SIGNAL;
    } else if (renfdi_is(finding, RENFDI_STUCK) || ((memory->alarm != 0) ? stands : stood)) {
        kind = RENFDI_KIND_STUCK;
    } else if (renfdi_is(finding, RENFDI_NOISY)
        || (!steady && ((level + level) < memory->test[RENFDI_VIEW_ALONE].size))) {
        kind = RENFDI_KIND_ERRATIC;
    } else if ((steady ? finding->sign : finding->level) > RENFDI_ZERO) {
        kind = RENFDI_KIND_HIGH;
    } else {
        kind = RENFDI_KIND_LOW;
    }
    return (int32_t)kind;
}

/* One signal's verdict, and its alarm. With `yields`, an input is to blame before any sensor. */
RENFDI_LOCAL uint8_t renfdi_decide(const renfdi_work_t *work, renfdi_detector_state_t *memory,
    int32_t j, bool yields)
{
    const renfdi_finding_t *const finding = &work->of[j];
    const bool sensor = renfdi_is(finding, RENFDI_SENSOR);
    const bool dead = renfdi_is(finding, RENFDI_UNUSABLE) && !renfdi_is(finding, RENFDI_DISABLED)
        && (renfdi_watched[j] != 0u);
    const bool stands = (memory->still > 0) && (memory->kind == (int32_t)RENFDI_KIND_STUCK);
    const renfdi_gain_t magnitude = finding->magnitude + RENFDI_NUMBER(1, 20);
    uint8_t verdict = RENFDI_VERDICT_NONE;
    bool shows = renfdi_is(finding, RENFDI_BLAMED) && !(sensor && yields);
    bool healed = true;

    /* An input's alarm lasts while a sensor that follows it fails, and excuses that sensor. */
    if (memory->alarm != 0) {
        const uint32_t flags = sensor ? finding->flags : renfdi_linked(work, j);

        shows = ((flags & RENFDI_MISFIT) != 0u) && !(sensor && renfdi_is(finding, RENFDI_EXCUSED));
        healed = !stands
            && ((renfdi_is(finding, RENFDI_VISIBLE) && !renfdi_is(finding, RENFDI_LINGERS))
                || ((memory->fault <= RENFDI_ZERO) && ((magnitude + magnitude) >= memory->fault_at)));
    }
    if (shows || dead || renfdi_is(finding, RENFDI_STUCK | RENFDI_NOISY)) {
        verdict = RENFDI_VERDICT_FAILED;
        memory->kind = renfdi_kind(finding, memory, dead, stands);
    } else if (healed && !renfdi_is(finding, RENFDI_PAUSED | RENFDI_EXCUSED)
        && !(sensor && renfdi_is(finding, RENFDI_SUSPECT))) {
        verdict = RENFDI_VERDICT_PASSED;
    } else {
        /* Neither */
    }
    renfdi_debounce(renfdi_detector_of(work->calibration, j), memory, verdict);

    if (shows) {
        const renfdi_gain_t weight = (memory->fault_at > RENFDI_ZERO) ? RENFDI_NUMBER(1, 100) : RENFDI_ONE;

        memory->fault = renfdi_toward(memory->fault, sensor ? finding->fault : RENFDI_ZERO, weight);
        memory->fault_at = renfdi_toward(memory->fault_at, magnitude, weight);
    }
    if ((memory->alarm == 0) && (memory->counter <= 0)) {
        memory->fault = RENFDI_ZERO;
        memory->fault_at = RENFDI_ZERO;
    }
    return verdict;
}

/* Doubt grows while a test fails that no alarm accounts for. A new alarm may account for what the
 * other tests had gathered, so they start again. It returns whether anything is unexplained. */
RENFDI_CODE static bool renfdi_doubt(const renfdi_work_t *work, renfdi_state_t *state)
{
    const int32_t limit = work->calibration->doubt_limit;
    int32_t alarms = 0;
    bool wrong = false;
    bool risen = false;
    int32_t j;
    int32_t view;

    for (j = 0; j < RENFDI_N_SIGNALS; j++) {
        const renfdi_finding_t *const finding = &work->of[j];

        if (renfdi_is(finding, RENFDI_MISFIT) && !renfdi_is(finding, RENFDI_EXCLUDED | RENFDI_ALARM)) {
            wrong = wrong || renfdi_is(finding, RENFDI_SENSOR)
                || ((renfdi_linked(work, j) & RENFDI_ALARM) != 0u);
        }
        risen = risen || ((state->detector[j].alarm != 0) && !renfdi_is(finding, RENFDI_ALARM));
        alarms += state->detector[j].alarm;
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
