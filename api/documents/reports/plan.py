"""Draw a lot's locations by chainage and offset. Lengths are millimetres on paper."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from api.documents.reports.plot import Axis, framed, words_at
from calc.numbers import text

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 184, 15, 6, 2, 10
_MOST_NUMBERED = 24  # past this the numbers would overlap, so passes go without
SHAPES = {  # told apart by shape, since a report may be printed in black
    "Pass": '<circle r="1.2" fill="white" stroke-width=".4"/>',
    "Low": '<path d="M0 1.5 1.4-1H-1.4Z" fill="white" stroke-width=".4"/>',
    "Fail": '<path d="M-1.3-1.3h2.6v2.6h-2.6Z" fill="#8f1016" stroke="none"/>',
    "Not counted": '<path d="M-1.6-1.6 1.6 1.6M-1.6 1.6 1.6-1.6" stroke-width=".3"/>',
}


class Place(NamedTuple):
    number: int  # of its row
    chainage_m: Fraction
    offset_m: Fraction
    outcome: str | None


def svg(places: Sequence[Place]) -> str:
    along = Axis.over([place.chainage_m for place in places], Fraction(10), 12)
    across = Axis.over([place.offset_m for place in places], Fraction(4), 5)
    width, height = _WIDTH - _LEFT - _RIGHT, 22 if len(places) <= 12 else 55
    bottom = _TOP + height

    def x(chainage_m: Fraction) -> float:
        return _LEFT + width * along.share(chainage_m)

    def y(offset_m: Fraction) -> float:
        return _TOP + height * across.share(offset_m)  # so that the left is above, going along

    def parts() -> Iterator[str]:
        grid = 'stroke="#bbb" stroke-width=".12"'
        for tick in along.ticks(along.step):
            yield f'<path d="M{x(tick):.2f} {_TOP}v{height}" {grid}/>'
            yield words_at(x(tick), bottom + 3.6, text(tick, along.step))
        for tick in across.ticks(across.step):
            yield f'<path d="M{_LEFT} {y(tick):.2f}h{width}" {grid}/>'
            yield words_at(_LEFT - 1.2, y(tick) + 1, text(tick, across.step), "end")
        yield f'<rect x="{_LEFT}" y="{_TOP}" width="{width}" height="{height}" fill="none"/>'
        yield words_at(_LEFT + width / 2, bottom + 8, "Chainage (m)")
        yield words_at(-_TOP - height / 2, 3.6, "Offset (m)", more='transform="rotate(-90)"')
        numbers: dict[tuple[float, float], list[str]] = {}  # a retest may be at the same place
        legends = set()
        for place in places:
            legend = (place.outcome or "").capitalize()
            legends.add(legend := legend if legend in SHAPES else "Not counted")
            at = x(place.chainage_m), y(place.offset_m)
            if legend != "Pass" or len(places) <= _MOST_NUMBERED:
                numbers.setdefault(at, []).append(str(place.number))
            yield f'<g transform="translate({at[0]:.2f} {at[1]:.2f})">{SHAPES[legend]}</g>'
        for (left, top), here in numbers.items():
            yield words_at(left + 2, top + 0.9, ", ".join(here), "start", 'font-size="2.6"')
        for index, legend in enumerate(legend for legend in SHAPES if legend in legends):
            left = _LEFT + 2 + 13 * index
            yield f'<g transform="translate({left} {bottom + 7})">{SHAPES[legend]}</g>'
            yield words_at(left + 2.4, bottom + 8, legend, "start", 'font-size="2.7"')

    return framed(parts(), "The locations", _WIDTH, bottom + _BOTTOM)
