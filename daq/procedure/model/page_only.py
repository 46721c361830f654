"""Mark a part of a reply as the page's own, so that it is not kept for good."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class PageOnly(BaseModel):
    """A shape that only `page_only` fields hold."""

    # Not True, or pydantic would take a field's own mark for a repeat of this one, and drop it.
    model_config = ConfigDict(json_schema_extra={"x-private": "shape"})


def page_only(meaning: str, default: Any = ...) -> Any:
    words = f"The page's own, which may change in any release. {meaning}"
    return Field(default, description=words, json_schema_extra={"x-private": True})
