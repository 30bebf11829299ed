RENFDI_SHARED renfdi_value_t renfdi_min(renfdi_value_t a, renfdi_value_t b)
{
    return (a < b) ? a : b;
}

RENFDI_SHARED renfdi_value_t renfdi_max(renfdi_value_t a, renfdi_value_t b)
{
    return (a > b) ? a : b;
}
