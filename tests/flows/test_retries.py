import errno

import pytest
from prefect import flow
from prefect.settings import PREFECT_API_URL, temporary_settings

from harflow.core.errors import InputError, TransientError
from harflow.flows import retries


@pytest.mark.parametrize(
    ("fault", "tries"),
    [
        (ConnectionResetError(), 3),
        (TransientError("away"), 3),
        (InputError("wrong"), 1),
        (OSError(errno.ENOSPC, "full"), 1),
    ],
)
def test_only_a_transient_fault_is_tried_again(fault, tries, prefect_api, monkeypatch):
    monkeypatch.setattr(retries, "_RETRY_DELAYS_S", [0.01, 0.01])
    calls = []

    @retries.retrying_task
    def failing():
        calls.append(1)
        raise fault

    with temporary_settings({PREFECT_API_URL: prefect_api}), pytest.raises(type(fault)):
        flow(lambda: failing(), name="retries")()
    assert len(calls) == tries
