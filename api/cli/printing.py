"""Results and progress, for the terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from calc import METHODS, figures_of
from calc.labels import label, point_step, unit, with_unit
from calc.numbers import exact, text
from calc.result import Result

if TYPE_CHECKING:
    from api.documents.importing.assembly import FoundTest

_MOST_IN_FULL = 10


def console(*, stderr: bool = False) -> Console:
    """Make a console on which users' text is never markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_result(result: Result) -> None:
    out = console()
    out.print(METHODS[result.method].title, style="bold")
    if result.points:
        names = list(dict.fromkeys(name for point in result.points for name in point))
        points = Table(box=box.SIMPLE_HEAD)
        for heading in ["Point", *(f"{label(name)}\n{unit(name)}" for name in names)]:
            points.add_column(heading, justify="right")
        for number, point in enumerate(result.points, 1):
            cells = (text(exact(point[n]), point_step(n)) if n in point else "" for n in names)
            points.add_row(str(number), *cells)
        out.print(points)
    values = Table.grid(padding=(0, 2))
    wording, figures = METHODS[result.method].wording(result), figures_of(result)
    for figure in figures:
        finer = f"[{figure.finer} for further calculation]" if figure.finer else None
        words = " ".join(filter(None, (figure.text, figure.uncertainty, finer)))
        values.add_row(figure.label, words, style="bold" if figure.leads else None)
    for name, value in result.particulars.items():
        if name not in wording.unprinted:
            values.add_row(wording.labels.get(name) or label(name), with_unit(name, value))
    out.print(values)
    for kind, findings in (("Problem", result.problems), ("Warning", result.warnings)):
        for finding in findings:
            out.print(f"{kind} ({finding.clause}): {finding.message}", soft_wrap=True)
    if result.advice:
        out.print(f"Advice: {result.advice.message}", soft_wrap=True)
    out.print("The result is valid." if result.valid else "The result is not valid.", style="bold")


def print_tests(tests: Sequence["FoundTest"]) -> None:
    """Print a few tests in full, and many a line each."""
    for test in tests:
        if len(tests) > _MOST_IN_FULL:
            print(f"{test.title}: {in_a_line(test.result)}")
        else:
            print(
                f"\n{test.title[:1].upper()}{test.title[1:]}".rstrip() if tests[1:] else "",
                flush=True,
            )
            print_result(test.result)
    if tests[1:]:
        print(f"{sum(test.result.valid for test in tests)} of {len(tests)} results are valid.")


def in_a_line(result: Result) -> str:
    leads = [f"{figure.label} {figure.text}." for figure in figures_of(result) if figure.leads]
    problems = [f"Problem: {finding.message}" for finding in result.problems]
    return " ".join([*leads, *problems, *(f"Warning: {each.message}" for each in result.warnings)])


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Show progress on a terminal, and give the function that advances it."""
    from rich.progress import Progress

    out, done = console(stderr=True), 0
    with Progress(console=out, transient=True, disable=not out.is_terminal) as bar:
        task = bar.add_task(title, total=total)

        def advance(count: int) -> None:
            nonlocal done
            if (done := done + count) * 200 > (total or 0):  # an update costs more than an event
                bar.advance(task, done)
                done = 0

        yield advance
