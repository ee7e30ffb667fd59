"""Array types. A dataclass field of one of these types is stored in JSON as nested lists."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray


@dataclass(frozen=True)
class _AsLists:
    dtype: DTypeLike

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        as_lists = core_schema.plain_serializer_function_ser_schema(np.ndarray.tolist)
        return core_schema.no_info_plain_validator_function(self._array, serialization=as_lists)

    def _array(self, value: Any) -> NDArray[Any]:
        try:
            return np.asarray(value, dtype=self.dtype)
        except (TypeError, OverflowError) as error:
            raise ValueError("should be a list of numbers") from error


FloatArray = Annotated[NDArray[np.float64], _AsLists(np.float64)]
IntArray = Annotated[NDArray[np.int64], _AsLists(np.int64)]
BoolArray = Annotated[NDArray[np.bool_], _AsLists(np.bool_)]
StrArray = Annotated[NDArray[np.str_], _AsLists(np.str_)]

Index = NDArray[np.integer[Any]] | NDArray[np.bool_] | slice
"""Anything that selects rows of an array: row numbers, a mask or a slice."""
SparseMatrix: TypeAlias = Any
"""A scipy CSR array. scipy has no type stubs."""
