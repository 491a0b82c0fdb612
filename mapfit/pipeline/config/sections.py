"""What every section of a config is, and the sections whose keys are declared elsewhere."""

from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model, model_validator

from mapfit.base.errors import suggestion
from mapfit.base.options import Option, options_of
from mapfit.pipeline.config.values import plain_key


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, extra="forbid", use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return {} if data is None else data
        known = {}
        for key, value in data.items():
            name = plain_key(key)
            if name not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}. {suggestion(name, cls.model_fields)}")
            if name in known:
                raise ValueError(f"the key {name!r} is repeated")
            known[name] = value
        if "fitter_orders" in cls.model_fields and "orders" in known:
            known.setdefault("fitter_orders", known["orders"])
        return known


def section_of(group: Any, *left_out: str) -> Any:
    """A section with a key for each option of a dataclass."""
    keys = {name: key_of(one) for name, one in options_of(group).items() if name not in left_out}
    return create_model(group.__name__, __base__=Section, **keys)


def key_of(option: Option) -> Any:
    """The type of a key, with its default, its limits and its description."""
    field = Field(
        option.default,
        description=described(option),
        gt=option.above,
        ge=option.least,
        le=option.most,
    )
    return Annotated[option.kind, field, BeforeValidator(partial(_read, option))]


def described(option: Option) -> str:
    return f"{option.help} By default: {option.otherwise}." if option.otherwise else option.help


def _read(option: Option, value: Any) -> Any:
    return value if value is None or option.read is None else option.read("this", value)
