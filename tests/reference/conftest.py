import pytest
import sklearn.cluster  # noqa: F401  (only a loaded library can be limited)
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_library_thread():
    """On these tiny tables k-means and BLAS threads only wait for one another."""
    with threadpool_limits(1):
        yield
