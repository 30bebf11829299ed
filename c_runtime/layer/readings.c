RENFDI_LOCAL void renfdi_take_step(renfdi_work_t *work, int32_t j, renfdi_value_t y)
{
    renfdi_signal_t *const now = &work->of[j];
    const renfdi_detector_t *const d = now->d;
    renfdi_detector_state_t *const s = now->s;

    now->step = work->fresh ? RENFDI_ZERO : renfdi_saturate(y - s->last);
    s->last = y;
#if RENFDI_HAS_CONDITIONS
    if (renfdi_has(now->flags, RENFDI_DISABLED)) { /* Its next step is from the prediction. */
        now->step = RENFDI_ZERO;
        s->last = now->expected + renfdi_channels[j].offset;
    }
#endif
    now->flags |= (renfdi_abs(now->step) > d->slew) ? RENFDI_SPIKE : 0u;
#if RENFDI_HAS_ACTIVITY
    s->still += (s->still < 1000000000L) ? 1 : 0;
    if (renfdi_abs(now->step) > d->deadband) {
        s->still = 0;
        work->moving += (int32_t)renfdi_watched[j];
    }
    /* An open circuit reads 0 too, so the prediction must agree with a rest there. */
    if ((y < d->rest_low) || (y > d->rest_high) || ((renfdi_abs(y - d->zero) < d->rest_width)
        && (renfdi_abs(now->expected - (d->zero - renfdi_channels[j].offset)) < d->rest_width))) {
        now->flags |= RENFDI_RESTING;
    }
    now->flags |= (s->still > d->still_limit) ? RENFDI_STANDS : 0u;
#endif
}

RENFDI_LOCAL bool renfdi_is_frozen(const renfdi_signal_t *now)
{
    return renfdi_has_only(now->flags, RENFDI_STANDS, RENFDI_RESTING);
}

/* A sensor's noise, its activity, and the activity that is due */
RENFDI_LOCAL void renfdi_inspect(const renfdi_work_t *work, const renfdi_signal_t *now)
{
    const renfdi_detector_t *const d = now->d;
    renfdi_detector_state_t *const s = now->s;
    const renfdi_gain_t weight = work->c->averaging;

    if (!renfdi_has(now->flags, RENFDI_UNUSABLE)) {
        const renfdi_value_t innovation = now->step - renfdi_times(d->correlation, s->last_step);
        const renfdi_value_t reach = renfdi_times(RENFDI_NUMBER(6, 1), now->threshold[RENFDI_NOISE]);
#if RENFDI_HAS_ACTIVITY
        const bool running = (work->moving - ((s->still == 0) ? 1 : 0)) >= work->c->quorum;
        const renfdi_value_t size = renfdi_min(renfdi_abs(now->step), d->usual_step);
        renfdi_value_t due = RENFDI_ZERO;

        if (running && !work->fresh && !renfdi_has(now->flags, RENFDI_RESTING | RENFDI_PAUSED)) {
            due = renfdi_min(renfdi_abs(now->expected - s->last_expected), d->usual_step);
            due += d->least_activity;
        }
        s->activity = renfdi_toward(s->activity, size, weight);
        s->due = renfdi_toward(s->due, due, weight);
#endif
        s->noise = renfdi_toward(s->noise, renfdi_min(renfdi_abs(innovation), reach), weight);
    }
    s->last_step = now->step;
    s->last_expected = now->expected;
}
