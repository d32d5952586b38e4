"""The keys that every link has, whatever its protocol."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from controller.field.maps.extra_tags import ExtraTags, extra_map
from controller.field.maps.tags import TagMap, TurbineTags, as_list
from controller.section import Section


class LinkSettings(Section):
    turbines: Annotated[list[str], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = ["*"]  # noqa: RUF012
    """Names, ranges in the layout's order (`WT01..WT40`) and patterns (`A*`). All, if left out."""
    ids: dict[str, str] = {}  # noqa: RUF012
    """By turbine: what {id} stands for in its address and node ids."""
    tags: TurbineTags | None = None
    """Replaces the whole default map."""
    extra_tags: ExtraTags = {}  # noqa: RUF012
    """Further tags of each turbine for rules, by a name of your choice, such as `rain`."""
    frozen_after_s: float | None = Field(None, gt=0, le=3600)
    """Readings that stand still this long are stale: 5 s with a life counter, 30 s without, if left out."""
    update_period_s: float | None = Field(None, gt=0, le=600)
    """The device renews its measurements only this often, as a data logger does."""
    refresh_s: float | None = Field(None, gt=0, le=86400)
    """A setpoint is written again this often, for a PLC whose limit lapses."""
    min_write_interval_s: float = Field(0, ge=0, le=3600)
    """The least time between two setpoints, for a PLC that keeps them in flash. Stops do not wait."""

    @abstractmethod
    def check_tags(self, tags: TagMap) -> None:
        """Raises ValueError for a tag that this protocol cannot reach."""

    @abstractmethod
    def connection_keys(self) -> tuple[str, ...]:
        """The keys that must be the same on all links to one server."""

    @model_validator(mode="after")
    def _suits_its_protocol(self) -> Self:
        if self.tags:
            self.check_tags(self.tags)
        if self.extra_tags:
            self.check_tags(extra_map(self.extra_tags))
        if self.refresh_s and self.refresh_s < self.min_write_interval_s:
            raise ValueError("refresh_s must not be less than min_write_interval_s")
        return self
