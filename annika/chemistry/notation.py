"""Values that users write as one short text, such as `10 ppm`."""

from abc import ABC, abstractmethod
from typing import Any, Self

from pydantic_core import core_schema


class Notation(ABC):
    """Lets a class be a pydantic field that is read by `parse` and written by `str`."""

    @classmethod
    @abstractmethod
    def parse(cls, text: str) -> Self:
        """Raises ValueError with the fix."""

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        def validate(value: object) -> "Notation":
            return value if isinstance(value, cls) else cls.parse(str(value).strip())

        return core_schema.no_info_plain_validator_function(
            validate,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.to_string_ser_schema(when_used="always"),
        )
