"""Write outputs/stepmix.json. Run from tests/: `python -m reference.make_stepmix_output` (needs stepmix)."""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
from reference.problems import GROUPING, LEVELS, SIZES, latent_classes
from stepmix import StepMix


def fitted(missing):
    codes = latent_classes(1, missing=missing)[0]
    numbers = np.where(codes == LEVELS, np.nan, codes)
    log_likelihood, proportions = 0.0, []
    for block, size in [*enumerate(SIZES), (-1, 1)]:
        part = numbers[:, block == GROUPING]
        model = StepMix(
            size, measurement="categorical_nan", n_init=5, abs_tol=1e-12, random_state=0, progress_bar=0
        ).fit(part)
        log_likelihood += model.score(part) * len(part)
        proportions.append(sorted(model.weights_, reverse=True))
    rows = " ".join("".join(map(str, row)) for row in codes)
    return {"log_likelihood": log_likelihood, "proportions": proportions[:-1], "codes": rows}


if __name__ == "__main__":
    output = {"stepmix": version("stepmix"), "complete": fitted(0.0), "missing": fitted(0.1)}
    (Path(__file__).parent / "outputs" / "stepmix.json").write_text(json.dumps(output, indent=1) + "\n")
