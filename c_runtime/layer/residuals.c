#define RENFDI_INVALID_SAMPLE (RENFDI_UNUSABLE | RENFDI_SPIKE | RENFDI_PAUSED)

/* What the others say of an excluded sensor takes its place in the parity relations. */
RENFDI_LOCAL void renfdi_smooth(renfdi_signal_t *now, renfdi_gain_t weight)
{
    renfdi_detector_state_t *const s = now->s;
    const renfdi_value_t r = renfdi_clip(now->residual, now->d->reach);

    if (!renfdi_has(now->flags, RENFDI_INVALID_SAMPLE)) {
        s->smoothed = renfdi_toward(s->smoothed, r, weight);
        s->magnitude = renfdi_toward(s->magnitude, renfdi_abs(r), weight);
    }
    now->mean = renfdi_has(now->flags, RENFDI_EXCLUDED) ? s->estimate : s->smoothed;
}

/* rho = mean r + parity . mean r. An input's is the fault on it that best explains the residuals. */
RENFDI_LOCAL void renfdi_form_parity(renfdi_work_t *work, int32_t j)
{
    renfdi_signal_t *const now = &work->of[j];
    renfdi_sum_t others = RENFDI_ZERO;
    renfdi_sum_t substitutes = RENFDI_ZERO;
    renfdi_sum_t room = RENFDI_ZERO;
    uint32_t k;

    for (k = renfdi_parity_map[j]; k < renfdi_parity_map[j + 1]; k++) {
        const renfdi_signal_t *const source = &work->of[renfdi_parity_map[k]];
        const renfdi_gain_t gain = work->c->parity[k - renfdi_parity_map[0]];

        if (renfdi_has(source->flags, RENFDI_EXCLUDED)) {
            substitutes += renfdi_times(gain, source->mean);
            room += renfdi_times(renfdi_abs(gain), source->threshold[RENFDI_PARITY]);
        } else {
            others += renfdi_times(gain, source->mean);
        }
    }
    now->s->estimate = -renfdi_total(others);
    now->rho = renfdi_saturate((now->s->smoothed - now->s->estimate) + renfdi_total(substitutes));
    now->widened = renfdi_saturate(now->threshold[RENFDI_PARITY] + renfdi_total(room));
}

/* The trim learns this machine's constant offset, within its authority, and slower from what may be
 * a fault. Its weight falls like 2 / t at first. */
RENFDI_LOCAL void renfdi_trim(renfdi_work_t *work, int32_t j, renfdi_gain_t novelty)
{
    renfdi_signal_t *const now = &work->of[j];
    renfdi_detector_state_t *const s = now->s;
    renfdi_gain_t weight = s->trim_weight;
    renfdi_value_t change;

    now->authority = renfdi_times(novelty, now->d->authority);
    if (!renfdi_has(now->flags, RENFDI_INVALID_SAMPLE)) {
        weight -= renfdi_times(renfdi_times(weight, weight), RENFDI_NUMBER(1, 2));
        weight = renfdi_max(weight, work->c->adaptation);
        s->trim_weight = weight;
        if (renfdi_has(now->flags, RENFDI_ALARM | RENFDI_COUNTING)
            || ((j < RENFDI_N_INPUTS) && renfdi_has(work->any, RENFDI_COUNTING)
                && renfdi_has(renfdi_linked(work, j), RENFDI_COUNTING))) {
            weight = renfdi_times(weight, RENFDI_NUMBER(1, 8));
        }
        s->trim = renfdi_clip(renfdi_toward(s->trim, now->rho, weight), now->authority);
    }
    change = renfdi_saturate(renfdi_abs(now->rho - s->trim));
    /* A change towards agreement is no fault. */
    now->statistic = renfdi_min(change, renfdi_abs(now->rho));
    change = renfdi_min(renfdi_times(now->d->precision, change), RENFDI_NUMBER(30, 1));
    s->score = renfdi_toward(s->score, change, work->c->averaging);
}
