#define RENFDI_LEAD RENFDI_NUMBER(1, 256) /* A clear one: a score of 1 / 16 is a standard deviation. */

typedef struct {
    int32_t best;
    renfdi_gain_t first;  /* The best one's likelihood, */
    renfdi_gain_t second; /* and the runner-up's */
} renfdi_ranking_t;

RENFDI_LOCAL void renfdi_enter(renfdi_ranking_t *ranking, int32_t j, renfdi_gain_t likelihood)
{
    ranking->second = renfdi_max(ranking->second, renfdi_min(ranking->first, likelihood));
    if (likelihood > ranking->first) {
        ranking->first = likelihood;
        ranking->best = j;
    }
}

RENFDI_LOCAL bool renfdi_is_clear(const renfdi_ranking_t *ranking)
{
    return ranking->second <= (ranking->first - RENFDI_LEAD);
}

/* The square of a signal's score is how much of the residuals its fault would explain. The blame
 * goes to one that leads clearly. After some patience, a sensor wins a tie with an input. */
RENFDI_LOCAL void renfdi_isolate(renfdi_work_t *work, int32_t doubt)
{
    renfdi_ranking_t sensors = { -1, -RENFDI_ONE, -RENFDI_ONE };
#if RENFDI_HAS_INPUTS
    renfdi_ranking_t inputs = { -1, -RENFDI_ONE, -RENFDI_ONE };
#endif
    int32_t j;

    for (j = RENFDI_N_INPUTS; j < RENFDI_N_SIGNALS; j++) {
        renfdi_signal_t *const now = &work->of[j];
        const int32_t count = renfdi_residual_count(now->s);

        if (!renfdi_has(now->flags, RENFDI_ALARM | RENFDI_PAUSED)
            && ((count > 0) || ((now->statistic + now->statistic) > now->widened))) {
            now->flags |= (count >= RENFDI_HALF) ? RENFDI_NEAR : 0u;
            now->flags |= (count >= RENFDI_FULL) ? RENFDI_FAILING : 0u;
            work->any |= now->flags;
            renfdi_enter(&sensors, j, renfdi_times(now->s->score, now->s->score));
        }
    }
    work->blamed = -1;
    work->by_input = false;
    if (renfdi_has(work->any, RENFDI_FAILING) && renfdi_is_clear(&sensors)
        && renfdi_has(work->of[sensors.best].flags, RENFDI_NEAR)) {
        work->blamed = sensors.best;
    }
#if RENFDI_HAS_INPUTS
    /* An input is a suspect only where a sensor that follows it fails, and none is missing from the
     * evidence. A frozen one has a head start, as the size and sign of its fault keep changing. */
    for (j = 0; renfdi_has(work->any, RENFDI_NEAR) && (j < RENFDI_N_INPUTS); j++) {
        const renfdi_signal_t *const now = &work->of[j];
        const uint32_t readers = renfdi_linked(work, j);
        const bool suspect = (now->s->alarm != 0) ? renfdi_has(readers, RENFDI_NEAR)
            : renfdi_has_only(readers, RENFDI_FAILING, RENFDI_ALARM);

        if (suspect && (now->d->precision > RENFDI_ZERO)) {
            renfdi_enter(&inputs, j, renfdi_saturate(renfdi_times(now->s->score, now->s->score)
                + (renfdi_is_frozen(now) ? sensors.first : RENFDI_ZERO)));
        }
    }
    /* A sensor that follows an input in alarm must keep its lead for a while. */
    if ((work->blamed >= 0) && (doubt <= work->c->patience)
        && ((sensors.first <= (inputs.first + RENFDI_LEAD))
            || renfdi_has(work->of[work->blamed].flags, RENFDI_FOLLOWS))) {
        work->blamed = -1;
    }
    if ((inputs.best >= 0)
        && (inputs.first > (renfdi_times(RENFDI_NUMBER(9, 8), sensors.first) + RENFDI_LEAD))) {
        work->by_input = true;
        work->blamed = renfdi_is_clear(&inputs) ? inputs.best : -1;
    }
#else
    (void)doubt; /* No input can be waited for. */
#endif
}

/* Doubt grows while a test fails that no input's alarm accounts for. A sensor's new alarm may account
 * for what the other signals had gathered, so they start again. `risen` is the last new alarm. */
RENFDI_LOCAL void renfdi_weigh_doubt(const renfdi_work_t *work, renfdi_state_t *state, int32_t risen)
{
    const bool accounted = work->by_input && (work->blamed >= 0)
        && (work->of[work->blamed].s->alarm != 0);
    int32_t j;

    for (j = 0; (risen >= RENFDI_N_INPUTS) && (j < RENFDI_N_SIGNALS); j++) {
        if (state->detector[j].alarm == 0) {
            state->detector[j].count[RENFDI_PARITY] = 0;
            state->detector[j].score = RENFDI_ZERO;
        }
    }
    state->doubt += (renfdi_has(work->any, RENFDI_FAILING) && !accounted) ? 1 : -1;
    state->doubt = (risen >= 0) ? 0 : renfdi_clamp(state->doubt, work->c->doubt_limit);
    state->unexplained = (state->doubt > 0) ? state->unexplained : 0;
    state->unexplained = (state->doubt >= work->c->doubt_limit) ? 1 : state->unexplained;
}
