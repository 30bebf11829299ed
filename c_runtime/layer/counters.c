#define RENFDI_WILD 128      /* For a sample beyond the range: four in a row fail. */
#define RENFDI_DROPOUT 48    /* For a lost sample or a spike. The bucket leaks 1. */
#define RENFDI_LOST_FRAME 16 /* For one that is lost along with another signal's */

/* In alarm, a test of the reading goes on failing until its counter is down to half. */
RENFDI_LOCAL void renfdi_count(renfdi_signal_t *now, int32_t test, int32_t added)
{
    const int32_t count = renfdi_clamp(now->s->count[test] + added, RENFDI_FULL);

    now->s->count[test] = count;
    if (added > 0) {
        now->flags |= (test == RENFDI_CONTINUITY) ? (RENFDI_RESTLESS | RENFDI_EVENT) : RENFDI_RESTLESS;
    }
    if (count >= RENFDI_HALF) {
        /* A few lost frames cost only their own length. */
        now->flags |= (test == RENFDI_CONTINUITY) ? 0u : RENFDI_RESTLESS;
        if ((test >= RENFDI_NOISE) && ((count >= RENFDI_FULL) || (now->s->alarm != 0))) {
            now->test = test + 1;
        }
    }
}

/* A CUSUM of the samples over a threshold. One over three thresholds counts eightfold. */
RENFDI_LOCAL void renfdi_test(renfdi_signal_t *now, int32_t test, bool runs, renfdi_value_t statistic,
    renfdi_value_t threshold)
{
    int32_t added = -now->d->count_step;

    if (runs && (statistic > threshold)) {
        added *= (statistic > renfdi_times(RENFDI_NUMBER(3, 1), threshold)) ? -8 : -1;
        now->added = ((test <= RENFDI_RESIDUAL) && (added > now->added)) ? added : now->added;
    }
    renfdi_count(now, test, added);
}

/* All of a sensor's tests but the last. It returns whether the sample is a spike, or newly wild. */
RENFDI_LOCAL bool renfdi_test_sensor(renfdi_signal_t *now)
{
    const renfdi_detector_t *const d = now->d;
    const renfdi_detector_state_t *const s = now->s;
    const bool judged = !renfdi_has(now->flags, RENFDI_PAUSED);
    /* Where the inputs are out of range, so may the readings be. A lost input is no such excuse. */
    const bool inspected = judged || renfdi_has_only(now->flags, RENFDI_STARVED, RENFDI_DISABLED);
    /* A healthy reading may drift out of range, but not far from its prediction, and not in a leap. */
    const bool wild = inspected && renfdi_has_only(now->flags, RENFDI_OUTSIDE, RENFDI_UNUSABLE)
        && ((renfdi_abs(now->residual) > now->threshold[RENFDI_RESIDUAL])
            || renfdi_has(now->flags, RENFDI_SPIKE) || (s->count[RENFDI_RANGE] > 0));
    const bool event = (wild || (inspected && renfdi_has(now->flags, RENFDI_SPIKE)))
        && (s->count[RENFDI_RANGE] < RENFDI_FULL);

    renfdi_test(now, RENFDI_PARITY, judged, now->statistic, now->widened);
    renfdi_test(now, RENFDI_RESIDUAL, judged, s->magnitude, now->threshold[RENFDI_RESIDUAL]);
    renfdi_test(now, RENFDI_NOISE, inspected, s->noise, now->threshold[RENFDI_NOISE]);
#if RENFDI_HAS_ACTIVITY
    renfdi_test(now, RENFDI_ACTIVITY, judged, s->due,
        renfdi_saturate(renfdi_times(d->activity_ratio, s->activity) + d->activity_slack));
#endif
    renfdi_count(now, RENFDI_RANGE, wild ? RENFDI_WILD : -d->count_step);
    return event;
}

/* A leaky bucket, so that it gathers rare events */
RENFDI_LOCAL void renfdi_test_continuity(renfdi_work_t *work, int32_t j, bool event)
{
    renfdi_signal_t *const now = &work->of[j];
    const bool lost = (renfdi_watched[j] != 0u)
        && renfdi_has_only(now->flags, RENFDI_UNUSABLE, RENFDI_DISABLED);
    int32_t added = -1;

    if (lost || event) {
        added = RENFDI_DROPOUT;
    }
    if (lost && (work->lost > 1)) {
        added = RENFDI_LOST_FRAME;
    }
    renfdi_count(now, RENFDI_CONTINUITY, added);
}

RENFDI_LOCAL int32_t renfdi_residual_count(const renfdi_detector_state_t *s)
{
    const int32_t parity = s->count[RENFDI_PARITY];

    return (s->count[RENFDI_RESIDUAL] > parity) ? s->count[RENFDI_RESIDUAL] : parity;
}
