RENFDI_LOCAL renfdi_value_t renfdi_min(renfdi_value_t a, renfdi_value_t b)
{
    return (a < b) ? a : b;
}

RENFDI_LOCAL renfdi_value_t renfdi_max(renfdi_value_t a, renfdi_value_t b)
{
    return (a > b) ? a : b;
}
