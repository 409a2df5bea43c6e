"""Building a pandas table from rows."""

from collections.abc import Iterable
from typing import Any

import pandas as pd


def typed_frame(rows: Iterable[Iterable[Any]], **types: str) -> pd.DataFrame:
    """Make a table whose columns have their types even when it is empty."""
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)
