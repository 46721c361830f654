"""Mark a field of a reply as the page's own, so that it is not kept for good."""

from typing import Any

from pydantic import Field


def page_only(meaning: str) -> Any:
    words = f"The page's own, which may change in any release. {meaning}"
    return Field(description=words, json_schema_extra={"x-private": True})
