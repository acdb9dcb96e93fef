from explained import (  # noqa: F401
    bird_model,
    birds,
    chain_model,
    model,
    noise_model,
    one_factor,
    related_model,
    table,
    trend_model,
)
