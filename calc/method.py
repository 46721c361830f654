"""What a test method gives the rest of the product."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from calc.apparatus import Apparatus, Compaction
from calc.result import Finding, Result
from calc.tally import Tally
from calc.worksheet import Worksheet

Sheet = TypeVar("Sheet", bound=Worksheet)


@dataclass(frozen=True)
class Method(Generic[Sheet]):
    """One method's worksheet and calculation, and its apparatus if it uses any."""

    name: str
    title: str
    worksheet: type[Sheet]
    calculate: Callable[[Sheet, Tally], None]
    compaction: Callable[[Sheet], Compaction] | None = None
    check_apparatus: Callable[[Sheet, Apparatus], Iterable[Finding]] = lambda *_: ()
    has_plot: bool = True
    reports: tuple[str, ...] = ()  # optional fields that its Reporting clause asks for
    notes: tuple[str, ...] = ()  # what its report must say of how it is read
    # The fields that a valid result gives to a test that names this one as its reference_test.
    passes_on: Callable[[Result], Mapping[str, Any]] | None = None
