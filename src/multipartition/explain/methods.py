"""The estimator's methods that explain a fit."""


class ExplainMixin:
    pass
