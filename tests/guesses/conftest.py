from fitting.conftest import clear, fit  # noqa: F401
