"""Which columns go together. These are cheap proposals, which the solver then judges."""
