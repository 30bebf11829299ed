#define RENFDI_ZERO 0.0f

/* Looks at the bits, because a compiler in a fast-math mode takes every float to be finite. */
RENFDI_LOCAL bool renfdi_is_number(const float *sample)
{
    renfdi_word_t word;

    word.value = *sample;
    return (word.bits & 0x7F800000u) != 0x7F800000u;
}

RENFDI_LOCAL float renfdi_abs(float value)
{
    renfdi_word_t word;

    word.value = value;
    word.bits &= 0x7FFFFFFFu;
    return word.value;
}

RENFDI_LOCAL float renfdi_times(float gain, float value)
{
    return gain * value;
}

/* Keeps a value within what the arithmetic can add and multiply: every float that can arise. */
RENFDI_LOCAL float renfdi_saturate(float value)
{
    return value;
}
