"""The tables for a paper: counts compared, covariates and outcomes."""
