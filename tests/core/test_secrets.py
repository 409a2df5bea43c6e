import pytest
from support import checked_settings

from harflow import InputError
from harflow.core.secrets import has_secret, mask_secrets
from harflow.workspace.params import without_secrets


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://ana:hunter2@db:5432/mlflow",
        "postgresql://ana:x@hunter2/y#z@db/mlflow",
        "https://ana:hunter%32@host/",
        "https://hunter2@host/",
        "postgresql://ana:my hunter2@db/mlflow",
        "ana:hunter2@db/mlflow",
        "host=db password=hunter2",
        "postgresql://db/mlflow?sslmode=require&password=hunter2",
    ],
)
def test_a_password_is_masked_however_it_is_quoted(address):
    masked = mask_secrets(f'{address} failed: no host "hunter2"', address)
    assert (has_secret(address), "hunter" in masked, "failed" in masked) == (True, False, True)


@pytest.mark.parametrize("address", ["http://host:5000", "sqlite:////a:b@c/team.db", ""])
def test_a_plain_address_has_no_secret(address):
    assert not has_secret(address)


def test_stored_parameters_keep_all_but_their_addresses():
    text = (
        "seed: 3  # was tgram://hunter2/1\n"
        "# postgresql://ana:my hunter2@db/x\n"
        "runtime: {mlflow_uri: 'postgresql://ana:my hunter2@db/x', notify: [ntfy://hunter2]}\n"
    )
    stored = without_secrets(text)
    assert ("hunter2" in stored, "seed: 3  # was" in stored) == (False, True)


@pytest.mark.parametrize(
    "assignment",
    ["runtime.notify=[ntfy://hunter2", "runtime.notify={a: ntfy://hunter2}", "ntfy://hunter2"],
)
def test_a_faulty_setting_is_not_quoted_with_its_secret(tmp_path, assignment):
    with pytest.raises(InputError) as caught:
        checked_settings(tmp_path, assignment)
    assert "hunter2" not in str(caught.value)
