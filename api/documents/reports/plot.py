"""Draw a chart once, as SVG, for the page and the PDF. Lengths are millimetres on paper."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from html import escape
from math import ceil, floor
from typing import NamedTuple

from calc.chart import Chart
from calc.curves import Point
from calc.labels import label, unit
from calc.numbers import text
from calc.slips import PCF_IN_T_M3

_WIDTH, _HEIGHT, _TALLEST = 128, 54, 200
_LEFT, _RIGHT, _TOP, _BOTTOM = 15, 3, 7, 17
_LEAST_DIVISION = 0.55  # finer lines run together in print
_MOST_DIVISIONS = 600
_STEPS = [f"{digit * 10.0**power:g}" for power in range(-2, 8) for digit in (1, 2, 5)]
_MARKS = (
    '<circle r="1.1"/>',
    '<path d="M0-1.5 1.4 1H-1.4Z" fill="white" stroke-width=".35"/>',
    '<path d="M-1.2-1.2 1.2 1.2M-1.2 1.2 1.2-1.2" stroke-width=".3"/>',
)
_PEAK = '<path d="M0-1.7 1.7 0 0 1.7-1.7 0Z" fill="white" stroke-width=".4"/>'
_DASHES = {0: "", 5: "1.6 1", 10: ".4 .8"}


class Axis(NamedTuple):
    low: Fraction
    high: Fraction
    step: str

    @classmethod
    def over(cls, values: list[Fraction], least_span: Fraction, most_steps: int) -> "Axis":
        margin = max((max(values) - min(values)) / 14, (least_span - max(values) + min(values)) / 2)
        low, high = min(values) - margin, max(values) + margin
        step = next((s for s in _STEPS if (high - low) / Fraction(s) <= most_steps), "1e9")
        size = Fraction(step)
        return cls(floor(low / size) * size, ceil(high / size) * size, step)

    def ticks(self, step: str) -> list[Fraction]:
        size = Fraction(step)
        first, last = ceil(self.low / size), floor(self.high / size)
        return [n * size for n in range(first, last + 1)] if last - first <= _MOST_DIVISIONS else []

    def share(self, value: Fraction) -> float:
        return float((value - self.low) / (self.high - self.low))


def words_at(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    return (
        f'<text x="{x:.2f}" y="{y:.2f}" text-anchor="{anchor}" stroke="none" {more}>'
        f"{escape(words)}</text>"
    )


class _Drawing:
    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        shown = [p for points in chart.marks.values() for p in points] + chart.curve_points()
        empty = Point(Fraction(10 if chart.air_voids_pct else 1), Fraction(2))
        waters = [point.water for point in shown or [empty]] + list(chart.window or ())
        self.x_axis = Axis.over(waters, Fraction(4), 10)
        densities = [point.density for point in shown or [empty]]
        densities += filter(None, [chart.field_density])
        wettest = chart.air_voids_lines(self.x_axis.high, self.x_axis.high)
        lowest = [line[0].density for line in wettest.values()]
        # A lot's plot must show both lines. A curve's shows saturation only if it is near.
        near = [density for density in lowest[:1] if density < max(densities) + Fraction("0.1")]
        densities += near if chart.divisions else lowest
        self.y_axis = Axis.over(densities, Fraction("0.06"), 8)
        self.height = float(_HEIGHT)
        if chart.divisions:
            count = len(self.y_axis.ticks(chart.divisions[1]))
            self.height = min(max(self.height, count * _LEAST_DIVISION), _TALLEST)
        self.width = _WIDTH - _LEFT - (_LEFT - 2 if chart.pounds else _RIGHT)

    def x(self, water: Fraction) -> float:
        return _LEFT + self.width * self.x_axis.share(water)

    def y(self, density: Fraction) -> float:
        return _TOP + self.height * (1 - self.y_axis.share(density))

    def grid(self, water_step: str, density_step: str, style: str) -> str:
        down = (f"M{self.x(w):.2f} {_TOP}v{self.height:.2f}" for w in self.x_axis.ticks(water_step))
        across = (f"M{_LEFT} {self.y(d):.2f}h{self.width}" for d in self.y_axis.ticks(density_step))
        return f'<path d="{"".join([*down, *across])}" {style}/>'

    def line(self, points: Iterable[Point], style: str) -> str:
        path = " ".join(f"{self.x(p.water):.2f},{self.y(p.density):.2f}" for p in points)
        return f'<polyline points="{path}" fill="none" clip-path="url(#frame)" {style}/>'

    def mark(self, point: Point, shape: str) -> str:
        place = f"{self.x(point.water):.2f} {self.y(point.density):.2f}"
        return f'<g transform="translate({place})">{shape}</g>'

    def axes(self) -> Iterator[str]:
        chart, bottom = self.chart, _TOP + self.height
        frame = f'x="{_LEFT}" y="{_TOP}" width="{self.width}" height="{self.height:.2f}"'
        yield f'<clipPath id="frame"><rect {frame}/></clipPath>'
        if chart.window:
            left, right = map(self.x, chart.window)
            size = f'width="{right - left:.2f}" height="{self.height:.2f}"'
            yield f'<rect x="{left:.2f}" y="{_TOP}" {size} fill="#e8e8e8" stroke="none"/>'
        if chart.divisions:
            yield self.grid(*chart.divisions, 'id="divisions" stroke="#d0d0d0" stroke-width=".07"')
        yield self.grid(self.x_axis.step, self.y_axis.step, 'stroke="#aaa" stroke-width=".12"')
        yield f'<rect {frame} fill="none"/>'
        for water in self.x_axis.ticks(self.x_axis.step):
            yield words_at(
                self.x(water), bottom + 3.8, text(water, self.x_axis.step).replace("-", "−")
            )
        for density in self.y_axis.ticks(self.y_axis.step):
            yield words_at(_LEFT - 1.2, self.y(density) + 1, text(density, "0.01"), "end")
        across, up = (f"{label(n)} ({unit(n)})" for n in (chart.water_name, chart.density_name))
        yield words_at(_LEFT + self.width / 2, bottom + 8, across)
        yield words_at(-_TOP - self.height / 2, 3.6, up, more='transform="rotate(-90)"')
        if chart.pounds:
            yield from self.pounds()

    def pounds(self) -> Iterator[str]:
        low, high = (end * PCF_IN_T_M3 for end in self.y_axis[:2])
        right = _LEFT + self.width
        step = next((s for s in _STEPS if (high - low) / Fraction(s) <= 8), "1e9")
        for pcf in Axis(low, high, step).ticks(step):
            y = self.y(pcf / PCF_IN_T_M3)
            yield f'<path d="M{right} {y:.2f}h1"/>'
            yield words_at(right + 1.6, y + 1, text(pcf, step), "start")
        up = f"{label(self.chart.density_name)} (pcf)"
        yield words_at(-_TOP - self.height / 2, _WIDTH - 2, up, more='transform="rotate(-90)"')

    def data(self) -> Iterator[tuple[str, str, str]]:
        """Give each thing that is plotted, its key, and its legend."""
        chart = self.chart
        for voids, points in chart.air_voids_lines(self.x_axis.low, self.x_axis.high).items():
            style = f'stroke-width=".3" stroke-dasharray="{_DASHES[voids] or "none"}"'
            yield self.line(points, style), f'<path d="M-2.5 0h5" {style}/>', f"{voids} % air voids"
        if chart.window:
            key = '<path d="M-2-1.3h4v2.6h-4Z" fill="#e8e8e8" stroke-width=".12"/>'
            yield "", key, "Straddle window"
        if level := chart.field_density:
            style, ends = 'stroke-width=".4" stroke-dasharray="2.2 1"', self.x_axis[:2]
            line = self.line((Point(water, level) for water in ends), style)
            yield line, f'<path d="M-2.5 0h5" {style}/>', "Field density"
        if curve := chart.curve_points():
            yield self.line(curve, 'stroke-width=".55"'), "", ""
        if chart.peak:
            yield self.mark(chart.peak, _PEAK), _PEAK, "Peak"
        for (legend, marks), shape in zip(chart.marks.items(), _MARKS, strict=False):
            yield "".join(self.mark(point, shape) for point in marks), shape, legend


def svg(chart: Chart, title: str) -> str:
    drawing = _Drawing(chart)
    parts, left, low = list(drawing.axes()), _LEFT + 2.5, _TOP + drawing.height + 13.5
    for drawn, key, legend in drawing.data():
        parts.append(drawn)
        if legend:
            parts.append(f'<g transform="translate({left:.2f} {low - 1:.2f})">{key}</g>')
            parts.append(words_at(left + 3.2, low, legend, "start", 'font-size="2.7"'))
            left += 8 + 1.32 * len(legend)
    note = chart.particle_note if chart.air_voids_pct else ""
    room = 36 if note else 70
    parts.append(
        words_at(_LEFT, 4.8, title if len(title) <= room else f"{title[: room - 1]}…", "start")
    )
    parts.append(words_at(_WIDTH - _RIGHT, 4.8, note, "end", 'font-size="2.7"'))
    return framed(parts, title, _WIDTH, _TOP + drawing.height + _BOTTOM)


def framed(parts: Iterable[str], title: str, width: float, height: float) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height:.2f}mm" '
        f'viewBox="0 0 {width} {height:.2f}" role="img" font-size="3" '
        'font-family="Libertinus Serif, Arial, Liberation Sans, sans-serif">'
        f'<title>{escape(title)}</title><rect width="100%" height="100%" fill="white"/>'
        f'<g stroke="black" stroke-width=".25">{"".join(parts)}</g></svg>'
    )
