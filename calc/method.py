"""What a test method gives the rest of the product."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

from calc.apparatus import Balance, Compaction, Mould, Rammer, Range
from calc.curves import Point
from calc.result import Finding, Result
from calc.tally import Tally
from calc.worksheet import Worksheet

Sheet = TypeVar("Sheet", bound=Worksheet)


class Wording(NamedTuple):
    """How one result is put to its reader."""

    leads: Sequence[str]  # the first two of these that a result has are its main figures
    labels: Mapping[str, str]  # the standard's own names
    unprinted: Collection[str] = ()  # values and fields that would only repeat another
    notes: Sequence[str] = ()
    title: str | None = None  # in place of its method's


class Window(NamedTuple):
    """When a specimen may be compacted."""

    clause: str = ""
    opens_at: datetime | None = None
    closes_at: datetime | None = None
    voids: bool = True  # outside it there is no result, where otherwise there is a warning


class AddedWater(NamedTuple):
    """The rules of a method that limits the water added to a sub-sample, and plans it."""

    allowed_pct: Range
    check: Callable[[Fraction], Finding | None]
    # Given a worksheet in its JSON form and the additions made so far: those to prepare now.
    rest_of_plan: Callable[[Mapping[str, Any], Sequence[Fraction]], list[Fraction]]


class ReferenceRules(NamedTuple):
    """The rules of a method that takes values from a reference test."""

    allowed: str  # the tests that can be one, in words
    gauge_method: str  # the field_method whose moisture content a signatory may set aside
    fields: tuple[str, ...]  # all that any reference may give
    basis_of: Callable[[Mapping[str, Any]], str]  # wet or dry, given what one gives


@dataclass(frozen=True)
class Method(Generic[Sheet]):
    """One method's worksheet and calculation, and its apparatus if it uses any."""

    name: str
    short_title: str  # such as "RMS T162"
    subject: str  # the rest of its title
    clause: str  # of its calculations, for the warnings that every method gets
    worksheet: type[Sheet]
    calculate: Callable[[Sheet, Tally], None]
    wording: Callable[[Result], Wording]
    mould_volume_ml: Callable[[Sheet], tuple[str, Range] | None]  # the clause, and its limits
    # The part of `calculate` that follows from a curve's peak, for its uncertainty.
    from_peak: Callable[[Sheet, Tally, Point], None] | None = None
    compaction: Callable[[Sheet], Compaction] | None = None
    check_tools: Callable[[Sheet, Mould, Rammer], Iterable[Finding]] = lambda *_: ()
    # Apart from the tools, since any balance may be borrowed for one weighing.
    check_balance: Callable[[Balance], Iterable[Finding]] = lambda _: ()
    check_moisture_balance: Callable[[Balance], Iterable[Finding]] = lambda _: ()
    window: Callable[[Sheet, datetime | None], Window] = lambda *_: Window()  # given its wetting
    is_timed: Callable[[Mapping[str, Any]], bool] = lambda _: False  # so that it may have a window
    added_water: AddedWater | None = None
    oversize_sieve_mm: float | None = None  # where the method itself fixes it
    edition: str | None = None  # where its short title does not say
    has_plot: bool = True
    issued_before_oven: bool = False  # its result stands without the field moisture content
    reports: tuple[str, ...] = ()  # optional fields that its Reporting clause asks for
    # The fields that a valid result gives to a test that names this one as its reference_test.
    passes_on: Callable[[Result], Mapping[str, Any]] | None = None
    reference: ReferenceRules | None = None
    prefers_own_tin: bool = False  # to a moisture content that its test was started with
    # Given a worksheet: the first fields of the test that takes a sample which it cannot.
    falls_back_to: Callable[[Mapping[str, Any]], dict[str, Any]] | None = None
    # Given a worksheet: the sieve that retains its oversize, in words.
    sieve: Callable[[Mapping[str, Any]], str] = lambda _: "the sieve"

    @property
    def citation(self) -> str:
        return f"{self.short_title} ({self.edition})" if self.edition else self.short_title

    @property
    def title(self) -> str:
        return f"{self.citation}: {self.subject}"
