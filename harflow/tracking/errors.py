"""The errors of MLflow and of the servers behind it, as messages that quote no secret."""

from collections.abc import Iterator
from contextlib import contextmanager

from mlflow.exceptions import MlflowException
from sqlalchemy.exc import InterfaceError, OperationalError, SQLAlchemyError

from harflow.core.errors import (
    DISK_FULL,
    InputError,
    TransientError,
    causes,
    is_disk_full,
    missing_extra,
)
from harflow.core.runtime_settings import MLFLOW_URI_VARIABLE
from harflow.core.secrets import mask_address, mask_secrets

OLD_SCHEMA = "out-of-date database schema"

_EXTRAS = {"psycopg": "postgres", "psycopg2": "postgres", "boto3": "s3", "botocore": "s3"}
# The packages that speak to a server. Only some of them need be installed.
_CLIENTS = ("requests", "urllib3", "boto3", "botocore", "s3transfer")
_TOO_MANY_REQUESTS, _SERVER_ERROR = 429, 500
_MAX_CAUSE_LENGTH = 300


@contextmanager
def store_errors(uri: str) -> Iterator[None]:
    """Raise what the store at this address fails with as an error that the user can mend.

    The original is dropped, since it quotes the address, and Prefect would store it.
    """
    try:
        yield
    except ModuleNotFoundError as error:
        raise _missing_module(str(error.name).partition(".")[0], uri) from None
    except Exception as error:
        if not (isinstance(error, MlflowException | SQLAlchemyError) or _is_of_client(error)):
            raise
        raise _explained(error, uri) from None


def _missing_module(name: str, uri: str) -> InputError:
    problem = f"MLflow at {mask_address(uri)} needs the Python package {name}"
    if name in _EXTRAS:
        return missing_extra(problem, _EXTRAS[name])
    return InputError(f"{problem}. Install it.")


def _explained(error: Exception, uri: str) -> Exception:
    place = f"MLflow at {mask_address(uri)}"
    cause = " ".join(mask_secrets(str(error), uri).split())[:_MAX_CAUSE_LENGTH].rstrip(".")
    is_file = uri.startswith(("sqlite:", "file:"))
    if is_disk_full(error):
        return InputError(f"{place}: {DISK_FULL}")
    if OLD_SCHEMA in cause:
        return InputError(
            f"{place} has the schema of a different MLflow version. If that version is newer, "
            "upgrade MLflow here. Otherwise back the database up, and run `mlflow db upgrade` with "
            "its address."
        )
    is_refused = "authentication failed" in cause
    if "database is locked" in cause or (_may_pass(error) and not (is_file or is_refused)):
        return TransientError(
            f"{place} does not answer: {cause}. Start it, or check runtime.mlflow_uri or "
            f"{MLFLOW_URI_VARIABLE}."
        )
    return InputError(f"{place} failed: {cause}. Check the address and the store.")


def _may_pass(error: Exception) -> bool:
    """MLflow reports a lost connection as its own error, with the status of a server's fault."""
    if isinstance(error, MlflowException):
        status = error.get_http_status_code()
        return bool(status == _TOO_MANY_REQUESTS or status >= _SERVER_ERROR)
    lost = OperationalError, InterfaceError, ConnectionError, TimeoutError
    return any(isinstance(cause, lost) for cause in causes(error)) or _is_of_client(error)


def _is_of_client(error: Exception) -> bool:
    return any(cls.__module__.startswith(_CLIENTS) for cls in type(error).__mro__)
