RENFDI_LOCAL renfdi_value_t renfdi_relu(renfdi_value_t v)
{
    return renfdi_max(v, RENFDI_ZERO);
}
