"""What is done to the features before a classifier sees them."""

from typing import Literal

from sklearn.impute import SimpleImputer
from sklearn.preprocessing import MinMaxScaler

from harflow.core.steps import register


@register("model")
def impute(strategy: Literal["mean", "median"] = "mean") -> SimpleImputer:
    """Fill in a missing stream. What was missing is not marked: that tells of the set-up."""
    return SimpleImputer(strategy=strategy)


@register("model")
def min_max(clip: bool = True) -> MinMaxScaler:
    """Scale to the training range. Clipping keeps one wild value from ruling a cubic kernel."""
    return MinMaxScaler(clip=clip)
