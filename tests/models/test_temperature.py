import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from harflow.models.calibration import fit_temperature


@pytest.mark.parametrize("temperature", [0.05, 1, 20])
def test_the_temperature_is_the_one_that_the_labels_were_drawn_at(temperature):
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 2, (20_000, 5))
    codes = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    scores = logits * temperature

    def scipy_loss(divisor):
        return -log_softmax(scores / divisor, axis=1)[np.arange(len(codes)), codes].sum()

    likeliest = minimize_scalar(scipy_loss, bounds=(0.01, 50), method="bounded").x
    assert fit_temperature(scores, codes) == pytest.approx(likeliest, rel=1e-3)
    assert fit_temperature(scores, codes) == pytest.approx(temperature, rel=0.02)
