#define RENFDI_GRACE 8 /* Samples. A filter rides out a shorter trouble with an input. */

/* Follows the operating point: an input, or a sensor's prediction. */
RENFDI_LOCAL void renfdi_locate(renfdi_work_t *work, renfdi_state_t *state, int32_t j)
{
    renfdi_signal_t *const now = &work->of[j];
    const renfdi_gain_t weight = work->c->smoothing;

    now->mean = work->fresh ? now->expected : renfdi_toward(state->trend[j], now->expected, weight);
    state->trend[j] = now->mean;
    state->motion[j] = renfdi_toward(state->motion[j], renfdi_abs(now->expected - now->mean), weight);
#if RENFDI_HAS_CROSS
    work->faults[j] = renfdi_has(now->flags, RENFDI_ALARM)
        ? renfdi_max(renfdi_abs(now->residual), now->s->magnitude) : RENFDI_ZERO;
    if (j < RENFDI_N_INPUTS) {
        const renfdi_value_t excess = renfdi_max(renfdi_channels[j].low - state->held[j],
            state->held[j] - renfdi_channels[j].high);

        work->faults[j] = renfdi_min(renfdi_max(excess, RENFDI_ZERO), now->d->reach);
    }
#endif
}

#if RENFDI_HAS_NOVELTY
/* The squared distance of the inputs from the nearest place that training saw. It fades slowly. */
RENFDI_LOCAL renfdi_gain_t renfdi_novelty(const renfdi_calibration_t *c, const renfdi_state_t *state)
{
    renfdi_gain_t place[RENFDI_N_DIRECTIONS];
    renfdi_gain_t nearest = RENFDI_NUMBER(10, 1);
    int32_t p;
    int32_t k;

    for (k = 0; k < RENFDI_N_DIRECTIONS; k++) {
        place[k] = renfdi_mix(c->whitening, renfdi_whitening_map, k, state->trend);
    }
    for (p = 0; p < RENFDI_N_PROTOTYPES; p++) {
        renfdi_sum_t distance = RENFDI_ZERO;

        for (k = 0; k < RENFDI_N_DIRECTIONS; k++) {
            const renfdi_gain_t apart = place[k] - c->prototypes[p][k];

            distance += renfdi_times(apart, apart);
        }
        nearest = renfdi_min(nearest, renfdi_total(distance));
    }
    nearest = renfdi_max(nearest, renfdi_toward(state->novelty, RENFDI_ZERO, RENFDI_NUMBER(1, 100)));
    return renfdi_max(nearest, RENFDI_ONE);
}

#endif
/* After trouble with an input, a sensor's filter gets as long again to recover. */
RENFDI_LOCAL void renfdi_admit(renfdi_signal_t *now, uint32_t inputs)
{
    renfdi_detector_state_t *const s = now->s;

    if ((s->wait > RENFDI_GRACE) || renfdi_has(now->flags, RENFDI_DISABLED)) {
        now->flags |= RENFDI_PAUSED | RENFDI_EXCLUDED;
    }
    if (renfdi_has(inputs, RENFDI_UNUSABLE | RENFDI_OUTSIDE)) {
        now->flags |= RENFDI_PAUSED | (renfdi_has(inputs, RENFDI_UNUSABLE) ? RENFDI_STARVED : 0u);
        s->wait += (s->wait < now->d->recovery) ? 1 : 0;
    } else {
        s->wait -= (s->wait > 0) ? 1 : 0;
    }
    now->flags |= renfdi_has(inputs, RENFDI_ALARM) ? RENFDI_FOLLOWS : 0u;
}

/* T = max(novelty error + tolerance, min_fault) caution + cross . faults */
RENFDI_LOCAL void renfdi_set_thresholds(renfdi_work_t *work, const renfdi_state_t *state, int32_t j)
{
    const int32_t i = j - RENFDI_N_INPUTS;
    renfdi_signal_t *const now = &work->of[j];
    const renfdi_value_t pivot = now->d->pivot - renfdi_channels[j].offset;
    const renfdi_value_t side = renfdi_saturate(now->expected - pivot);
    const bool only_others_alarm = renfdi_has(work->any & ~now->flags, RENFDI_ALARM);
    const renfdi_gain_t caution = only_others_alarm ? now->d->caution : RENFDI_ONE;
#if RENFDI_HAS_CROSS
    const renfdi_value_t cross = renfdi_mix(work->c->cross, renfdi_cross_map, j, work->faults);
#endif
    int32_t k;

    for (k = 0; k < RENFDI_N_THRESHOLDS; k++) {
        const renfdi_threshold_t *const t = &work->c->threshold[i][k];
        const int32_t row = (k * RENFDI_N_SENSORS) + i;
        const renfdi_value_t error = renfdi_saturate(t->base
            + renfdi_times((side > RENFDI_ZERO) ? t->rise : t->fall, renfdi_abs(side))
            + renfdi_mix(work->c->motion, renfdi_motion_map, row, state->motion));
        const renfdi_value_t least = renfdi_saturate(renfdi_times(state->novelty, error) + t->tolerance);

        now->threshold[k] = renfdi_times(caution, renfdi_max(least, now->d->min_fault));
#if RENFDI_HAS_CROSS
        now->threshold[k] = renfdi_saturate(now->threshold[k] + cross);
#endif
    }
}
