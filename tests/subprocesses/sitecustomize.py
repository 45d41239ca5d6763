"""Python runs this in every process that a test starts. It repeats pyproject.toml's filters."""

import warnings

for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
    warnings.filterwarnings("error", category=category, module="(.*/protocol/)?d2dsim")
