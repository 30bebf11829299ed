/* What can be wrong with a sample. */
#define RENFDI_UNUSABLE 1u /* NaN, infinite or absurd */
#define RENFDI_OUTSIDE 2u  /* outside the range of training */

typedef struct {
    renfdi_value_t offset;  /* The filters see the sample minus this. */
    renfdi_value_t low;     /* The range of training */
    renfdi_value_t high;
    renfdi_value_t floor;   /* A sample beyond these is absurd. */
    renfdi_value_t ceiling;
} renfdi_channel_t;

/* Takes a usable sample into *held, and says what is wrong with the signal. */
RENFDI_LOCAL uint_least8_t renfdi_screen(const renfdi_channel_t *channel, const renfdi_value_t *sample,
    renfdi_value_t *held)
{
    uint_least8_t trouble = RENFDI_UNUSABLE;

    if (renfdi_is_number(sample) && (*sample >= channel->floor) && (*sample <= channel->ceiling)) {
        *held = renfdi_saturate(*sample);
        trouble = 0u;
    }
    if ((*held < channel->low) || (*held > channel->high)) {
        trouble |= RENFDI_OUTSIDE;
    }
    return trouble;
}
