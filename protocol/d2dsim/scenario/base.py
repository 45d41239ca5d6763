"""What all scenario tables share: strict keys, number types, and keys that apply to one kind."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from d2dsim.errors import InputError
from d2dsim.scenario.limits import MAX_NESTING

Count = Annotated[int, Field(ge=0)]
NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
# Time is kept in 64-bit nanoseconds, which a wait of a year still fits many times over.
Seconds = Annotated[float, Field(gt=0, le=3.2e7)]
Milliseconds = Annotated[float, Field(ge=0, le=3.6e6)]
Metres = Annotated[float, Field(ge=0, le=1e9)]
Decibels = Annotated[float, Field(ge=-300, le=300)]


def key(default: Any, meaning: str, *, only: tuple[str, ...] = ()) -> Any:
    """Declare a key. `only` lists the values of its table's selector that it applies to."""
    return Field(default, description=meaning, json_schema_extra={"only": list(only)})


class Table(BaseModel):
    """One TOML table. In its error messages, `{table}` stands for the table's dotted name."""

    # Deferred, as several tables are only parts of others, and building each delays the start.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    selector: ClassVar[str | None] = None

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The defaults that follow from other keys of the table."""
        return {}

    @classmethod
    def filled(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The given keys, with the defaults that follow from them, also in sub-tables."""
        defaults = cls.dependent_defaults(given)
        return defaults | {
            name: defaults[name] | value
            if isinstance(value, dict) and isinstance(defaults.get(name), dict)
            else value
            for name, value in given.items()
        }

    @classmethod
    def kinds_of(cls, name: str) -> list[str]:
        """The values of the selector that a key is limited to; empty if it always applies."""
        extra: Any = cls.model_fields[name].json_schema_extra
        return extra["only"] if extra else []

    def applies(self, name: str) -> bool:
        """Whether a key has a meaning for this table's kind."""
        kinds = self.kinds_of(name)
        return not kinds or getattr(self, self.selector or "") in kinds

    def changed(self, *names: str) -> list[str]:
        """Those of the keys that differ from their defaults."""
        fields = type(self).model_fields
        return [name for name in names or fields if getattr(self, name) != fields[name].default]

    def to_dict(self) -> dict[str, Any]:
        """Every key that applies and has a value.

        Returns:
            A new dict in the shape of a scenario file, with tables as dicts.

        Example:
            >>> from d2dsim import Scenario
            >>> Scenario().to_dict()["network"]["range_m"]
            20.0
        """
        return {
            name: plain(value)
            for name, value in self
            if value is not None and not _is_empty(value, self, name) and self.applies(name)
        }

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, given: Any) -> Any:
        return cls.filled(given) if isinstance(given, dict) else given

    @field_validator("*", mode="before")
    @classmethod
    def _within_length(cls, value: Any, info: ValidationInfo) -> Any:
        """Pydantic would check every entry first."""
        for rule in cls.model_fields[info.field_name or ""].metadata:
            most = getattr(rule, "max_length", None)
            if most is not None and isinstance(value, list) and len(value) > most:
                raise ValueError(
                    f"{{table}} has {len(value):,} entries, over the limit of {most:,}"
                )
        return value

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        items = value if isinstance(value, list) else [value]
        wants_flag = cls.model_fields[info.field_name or ""].annotation is bool
        if not wants_flag and any(isinstance(item, bool) for item in items):
            raise ValueError("{table} cannot be true or false")
        return value

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        for name in sorted(self.model_fields_set):
            if not self.applies(name):
                raise ValueError(
                    f"{{table}}.{name} does not apply when {{table}}.{self.selector} is "
                    f'"{getattr(self, self.selector or "")}"; it is for '
                    + ", ".join(self.kinds_of(name))
                )
        return self


def plain(value: Any, depth: int = 0) -> Any:
    """Copy a value into the types of TOML. Functions and classes stay, and None is dropped."""
    if isinstance(value, str | int | float) and not hasattr(value, "tolist"):
        return value
    if depth > MAX_NESTING:
        raise too_deep("the scenario")
    if isinstance(value, Table):
        return value.to_dict()
    if isinstance(value, dict):
        return {name: plain(item, depth + 1) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if callable(value):
        return value
    if hasattr(value, "__fspath__"):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def too_deep(what: str) -> InputError:
    """The refusal of lists or tables that are nested past the limit."""
    return InputError(f"{what} is nested too deep: the limit on nesting is {MAX_NESTING} levels")


def _is_empty(value: Any, table: Table, name: str) -> bool:
    """An empty list is left out where it is the default, so that a file can add `[[entries]]`."""
    return value == {} or value == () == type(table).model_fields[name].default
