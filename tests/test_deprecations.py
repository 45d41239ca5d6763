"""A deprecation that our code causes fails the test that meets it, in any process."""

import subprocess
import sys

import pytest

OUR_CODE = "import warnings; __name__ = 'd2dsim.x'; warnings.warn('old', {})"
CATEGORIES = (DeprecationWarning, PendingDeprecationWarning, FutureWarning)


@pytest.mark.parametrize("category", CATEGORIES)
def test_it_is_an_error_here_and_in_a_subprocess(category):
    code = OUR_CODE.format(category.__name__)
    with pytest.raises(category):
        exec(code, {})
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 1
