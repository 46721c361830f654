"""What a test method gives the rest of the product."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from calc.apparatus import Apparatus, Compaction
from calc.result import Finding, Tally
from calc.worksheet import Worksheet

Sheet = TypeVar("Sheet", bound=Worksheet)


@dataclass(frozen=True)
class Method(Generic[Sheet]):
    """One method's worksheet, calculation and apparatus."""

    name: str
    title: str
    worksheet: type[Sheet]
    calculate: Callable[[Sheet, Tally], None]
    compaction: Callable[[Sheet, Apparatus], Compaction]
    check_apparatus: Callable[[Sheet, Apparatus], Iterable[Finding]]
