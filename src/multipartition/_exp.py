import os


def E(name, default):
    v = os.environ.get(name)
    return default if v is None else type(default)(v)
