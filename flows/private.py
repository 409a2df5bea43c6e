"""An argument of a flow that Prefect must neither store nor send anywhere."""

from typing import Generic, TypeVar

ValueT = TypeVar("ValueT")


class Private(Generic[ValueT]):
    """Settings may hold secrets, while Prefect stores a flow's arguments and sends them to Dask.

    So this has slots, into which Prefect does not look, and is pickled as nothing.
    """

    __slots__ = ("value",)

    def __init__(self, value: ValueT) -> None:
        self.value = value

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return object, ()
