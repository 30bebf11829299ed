/* A saturating counter. A failed verdict first lifts it to zero, so healing takes a run of passes. */
RENFDI_LOCAL void renfdi_debounce(const renfdi_detector_t *detector,
    renfdi_detector_state_t *state, uint_least8_t verdict)
{
    if (verdict == RENFDI_VERDICT_FAILED) {
        state->counter = ((state->counter > 0) ? state->counter : 0) + detector->fail_step;
        if (state->counter >= detector->fail_limit) {
            state->counter = detector->fail_limit;
            state->alarm = 1;
        }
    }
    if (verdict == RENFDI_VERDICT_PASSED) {
        state->counter -= detector->heal_step;
        if (state->counter <= -detector->heal_limit) {
            state->counter = -detector->heal_limit;
            state->alarm = 0;
        }
    }
}
