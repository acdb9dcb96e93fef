from explained import bird_model, birds, model, noise_model, one_factor, related_model, table, trend_model  # noqa: F401
