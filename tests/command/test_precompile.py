"""What the first command compiles ahead must be what a fit then calls."""

import numpy as np
import pytest
import truths

from multipartition import MultiPartitionClustering
from multipartition.engine import compiler, curves, trait_filter


@pytest.mark.parametrize(
    ("loop", "signature"),
    [(curves.fit_tables, curves.SIGNATURE), (trait_filter.filter_rows, trait_filter.SIGNATURE)],
    ids=["curves", "traits"],
)
def test_the_declared_signature_is_the_one_that_a_fit_uses(loop, signature):
    MultiPartitionClustering(random_state=0).fit(truths.families(np.random.default_rng(0), 200, 10).table)
    used = list(loop.signatures)
    compiler.compile_for(loop, signature)
    assert used
    assert loop.signatures == used
