"""Draw a period's compactions against their days. Lengths are millimetres on paper."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from math import ceil

from api.documents.reports.plan import SHAPES
from api.documents.reports.plot import Axis, framed, words_at
from calc.labels import day_in_words
from calc.numbers import exact, plain, text
from daq.office import LotInPeriod

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 268, 55, 15, 10, 2, 12
_MOST_DAYS_NAMED = 7
_DASHED = 'stroke-width=".35" stroke-dasharray="2 1"'


def svg(lots: Sequence[LotInPeriod]) -> str:
    results = [result for each in lots for result in each.results]
    minimums = sorted({s.minimum_pct for each in lots if (s := each.lot.specification)})
    up = Axis.over([*(r.compaction_pct for r in results), *map(exact, minimums)], Fraction(6), 8)
    days = [result.day.toordinal() for result in results]
    first, last = min(days) - 1, max(days) + 1
    width, bottom = _WIDTH - _LEFT - _RIGHT, _TOP + _HEIGHT

    def x(day: int) -> float:
        return _LEFT + width * (day - first) / (last - first)

    def y(compaction_pct: Fraction) -> float:
        return bottom - _HEIGHT * up.share(compaction_pct)

    def parts() -> Iterator[str]:
        grid = 'stroke="#bbb" stroke-width=".12"'
        for day in range(first, last + 1, ceil((last - first) / _MOST_DAYS_NAMED)):
            yield f'<path d="M{x(day):.2f} {_TOP}v{_HEIGHT}" {grid}/>'
            yield words_at(x(day), bottom + 3.6, day_in_words(date.fromordinal(day)))
        for tick in up.ticks(up.step):
            yield f'<path d="M{_LEFT} {y(tick):.2f}h{width}" {grid}/>'
            yield words_at(_LEFT - 1.2, y(tick) + 1, text(tick, up.step), "end")
        yield f'<rect x="{_LEFT}" y="{_TOP}" width="{width}" height="{_HEIGHT}" fill="none"/>'
        yield words_at(-_TOP - _HEIGHT / 2, 3.6, "Compaction (%)", more='transform="rotate(-90)"')
        for least in minimums:
            yield f'<path d="M{_LEFT} {y(exact(least)):.2f}h{width}" {_DASHED}/>'
            yield words_at(_LEFT + width + 1, y(exact(least)) + 1, f"{plain(least)} %", "start")
        for day, result in zip(days, results, strict=True):
            place = f"{x(day):.2f} {y(result.compaction_pct):.2f}"
            shape = SHAPES["Fail" if result.has_failed else "Pass"]
            yield f'<g transform="translate({place})">{shape}</g>'
        keys = {
            "Within its limits": SHAPES["Pass"],
            "Outside a limit": SHAPES["Fail"],
            "Specified minimum": f'<path d="M-4 0h5" {_DASHED}/>',
        }
        for index, (legend, key) in enumerate(keys.items()):
            left = _LEFT + 2 + 34 * index
            yield f'<g transform="translate({left} {bottom + 8})">{key}</g>'
            yield words_at(left + 2.4, bottom + 9, legend, "start", 'font-size="2.7"')

    return framed(parts(), "Compaction over time", _WIDTH, bottom + _BOTTOM)
