"""Further tags that rules read, such as rain. They are plain numbers or bits, with names of the user's."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field, StringConstraints

from controller.field.maps.tags import OneTag, Tag, TagMap

EXTRA = "extra_tags."
"""Before its name, this makes such a tag's signal."""
_NOT_FOR_THESE = "unit", "values", "code", "value", "write_only", "method"

ExtraTags = Annotated[
    dict[Annotated[str, StringConstraints(pattern=r"^\w{1,40}$")], OneTag], Field(max_length=16)
]


class ExtraTagMap(TagMap):
    signals = {}  # noqa: RUF012
    by_name: ExtraTags

    def tags(self) -> Iterator[tuple[str, Tag]]:
        return ((EXTRA + name, tag) for name, tag in self.by_name.items())


def extra_map(extra_tags: dict[str, Tag]) -> TagMap:
    """Raises ValueError."""
    for name, tag in extra_tags.items():
        if tag.count > 1 or any(getattr(tag, key) not in (None, False) for key in _NOT_FOR_THESE):
            raise ValueError(
                f"{EXTRA}{name} is one number, so it takes no count, {', '.join(_NOT_FOR_THESE)}"
            )
    return ExtraTagMap(by_name=extra_tags)
