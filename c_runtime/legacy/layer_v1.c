RENFDI_LOCAL void renfdi_reset(const renfdi_detector_t *detector, renfdi_detector_state_t *state)
{
    state->trend = RENFDI_ZERO;
    state->mean = RENFDI_ZERO;
    state->level = RENFDI_ZERO;
    state->threshold = renfdi_max(detector->base, detector->min_fault);
    state->envelope = RENFDI_ZERO;
    state->wait = detector->warm_up;
    state->counter = 0;
    state->alarm = 0;
}

/* Counts down to the next verdict, given the trouble with the filter's inputs. A held input
 * spoils the filter's state a little, and one out of range as much as a cold start. */
RENFDI_LOCAL bool renfdi_may_judge(const renfdi_detector_t *detector,
    renfdi_detector_state_t *state, uint_least8_t trouble)
{
    int32_t wait = state->wait;

    if (trouble != 0u) {
        wait += (trouble == RENFDI_UNUSABLE) ? 2 : detector->warm_up;
        if (wait > detector->recovery) {
            wait = detector->recovery;
        }
    }
    if (wait > 0) {
        state->wait = wait - 1;
    }
    return (wait <= 0);
}

/* The largest healthy residual at this operating point. The point is kept inside the range of
 * training, so that no fault can raise its own threshold without limit. While another sensor is
 * in alarm the bound is higher, as in a closed loop that fault moves the plant too. */
RENFDI_LOCAL renfdi_value_t renfdi_bound(const renfdi_detector_t *detector,
    renfdi_detector_state_t *state, const renfdi_channel_t *channel, renfdi_value_t corrected,
    int32_t alarms)
{
    const renfdi_value_t point = renfdi_min(renfdi_max(corrected, channel->low - channel->offset),
        channel->high - channel->offset);
    const renfdi_value_t side = point - (detector->pivot - channel->offset);
    const renfdi_gain_t slope = (side > RENFDI_ZERO) ? detector->rise : -detector->fall;
    renfdi_value_t bound = detector->base + renfdi_times(slope, side);

    state->trend += renfdi_times(detector->tracking, point - state->trend);
    bound += renfdi_times(detector->motion, renfdi_abs(point - state->trend));
    bound = renfdi_max(renfdi_saturate(bound), detector->min_fault);
    if ((alarms != 0) && (state->alarm == 0)) {
        bound = renfdi_times(detector->caution, bound);
    }
    return bound;
}

/* Takes in one residual, and returns the statistic. The allowance is what faults on the other
 * sensors could have put into the residual: only the part beyond it is this sensor's own. */
RENFDI_LOCAL renfdi_value_t renfdi_weigh(const renfdi_detector_t *detector,
    renfdi_detector_state_t *state, renfdi_value_t residual, renfdi_value_t allowance,
    renfdi_value_t bound, bool judging)
{
    renfdi_value_t own = renfdi_max(renfdi_abs(residual) - allowance, RENFDI_ZERO);

    if (judging) {
        const renfdi_value_t evidence = renfdi_min(own, renfdi_times(detector->reach, bound));
        const renfdi_value_t signed_evidence = (residual < RENFDI_ZERO) ? -evidence : evidence;

        state->mean += renfdi_times(detector->smoothing, signed_evidence - state->mean);
        state->level += renfdi_times(detector->smoothing, evidence - state->level);
        state->threshold += renfdi_times(detector->smoothing, bound - state->threshold);
        own -= evidence;
    }
    state->envelope = renfdi_max(renfdi_saturate(state->level + own),
        renfdi_times(detector->decay, state->envelope));
    return renfdi_max(renfdi_abs(state->mean), renfdi_times(detector->level_weight, state->level));
}

/* The test passes only where a fault of the sensor's own would have shown. */
RENFDI_LOCAL uint_least8_t renfdi_test(renfdi_value_t statistic, renfdi_value_t allowance,
    renfdi_value_t threshold)
{
    uint_least8_t verdict = RENFDI_VERDICT_FAILED;

    if (statistic <= threshold) {
        verdict = (allowance <= threshold) ? RENFDI_VERDICT_PASSED : RENFDI_VERDICT_NONE;
    }
    return verdict;
}
