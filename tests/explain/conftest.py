from explained import model, noise_model, one_factor, table  # noqa: F401
