typedef union {
    float value;
    uint32_t bits;
} renfdi_word_t;
