"""Work out a balance's format from the bytes of a few loads and what its display showed. No I/O.

Only a format of fixed width is learnt. In any other, a frame that lost a digit is still a frame.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from config.model import Balance
from drivers.protocols.blocks import Sifter
from drivers.protocols.custom import protocol_of
from drivers.protocols.formats import CHECKS, number_in
from drivers.protocols.frames import GRAMS_IN, Frame, Parser
from drivers.setup.columns import Example, Layout, NotLearntError, literal

_UNIT = re.compile(r"(?<![A-Za-z])(?:(?i:kg|lb|oz)|g)(?![a-z])")
_WITH_A_TIME = r".*\d:\d\d.*"
_LONGEST_NUMBER = 12
_SPARE_COLUMNS = 3  # a sign and a separator explain fewer


class Load(NamedTuple):
    data: bytes
    shown: Decimal | None  # on the display, in its unit. None while it was in motion
    joined_late: bool = False  # as a stream is, so that its first frame may be a tail


class Learnt(NamedTuple):
    keys: dict[str, Any]  # for the lab file
    unseen: list[str]


class _Ending(NamedTuple):
    ends: str | None  # None for a line end
    after_end: int = 0


def _ends(loads: Sequence[Load]) -> str | None:
    texts = [load.data.decode("latin-1") for load in loads]
    if all(re.search("[\r\n]", text) for text in texts):
        return None
    for end in ("\x03\x04", *"\x03\x04\x17;\x02=#*"):  # the last four may begin a stream's frames
        if all(text.count(end) > load.joined_late for text, load in zip(texts, loads, strict=True)):
            return end
    raise NotLearntError("Nothing marks the end of each frame. Look for a line end in its menu.")


def _ending(loads: Sequence[Load]) -> _Ending:
    """Find what ends each frame. A check byte can be any byte, so it needs an exact end."""
    ends = _ends(loads)
    exact = [ends] if ends else ["\r\n", "\r"]
    for ending in (_Ending(end, after_end) for after_end in (0, 1, 2) for end in exact):
        with suppress(NotLearntError):
            examples, stop = _examples(loads, ending)
            check = _check([example.frame for example in examples], stop)
            if not check:
                continue
            follows_end = len(examples[0].frame) - check.at == check.size == ending.after_end
            if follows_end or (check.size, ending.after_end) == (1, 0):
                return ending
    return _Ending(ends)


def _frames(load: Load, ending: _Ending) -> list[str]:
    """Split a load's bytes as the bench will."""
    ends = ending.ends.encode("latin-1") if ending.ends else None
    parser = Parser(
        lambda line, _: Frame("ignore", line), ends=ends, after_end=ending.after_end, binary=True
    )
    if load.joined_late:
        parser.skip_line()
    return [frame.raw for frame in parser.feed(load.data)]


def _spellings(shown: Decimal) -> list[str]:
    digits = f"{abs(shown):f}"
    return [digits, digits.replace(".", ","), digits.replace(".", "").lstrip("0") or "0"]


def _value_ends(frame: str, shown: Decimal) -> set[tuple[int, int]]:
    """Find each column at which a number ends in a frame, and how it is written there."""
    return {
        (stop, way)
        for way, digits in enumerate(_spellings(shown))
        for stop in range(len(digits), len(frame) + 1)
        if frame.endswith(digits, 0, stop)
    }


def _no_frame_error(shown: Decimal) -> NotLearntError:
    return NotLearntError(
        f"No frame holds {shown}. Type each load just as the display shows it, with all of its "
        "decimal places, and let the reading settle first."
    )


def check_typed(load: Load) -> None:
    """Catch a slip in typing at once, while the load is still on the pan."""
    if load.shown and not _value_ends(load.data.decode("latin-1"), load.shown):
        raise _no_frame_error(load.shown)


def _matching_columns(one: str, other: str) -> int:
    return sum(a == b for a, b in zip(one, other, strict=True))


def _examples(loads: Sequence[Load], ending: _Ending) -> tuple[list[Example], int]:
    """Pick each load's frame of the weight, and find the column after the value."""
    steady = [(_frames(load, ending), load.shown) for load in loads if load.shown is not None]
    places = [
        {(len(frame), *stop) for frame in frames for stop in _value_ends(frame, shown)}
        for frames, shown in steady
    ]
    if not all(places):
        raise _no_frame_error(steady[places.index(set())][1])
    if not (shared := set.intersection(*places)):
        raise NotLearntError(
            "Its frames do not keep their columns, so one that lost a digit would pass for a "
            "weight. Look in its menu for a format of fixed width, or write the pattern yourself."
        )
    if len({(length, stop) for length, stop, _ in shared}) > 1:
        raise NotLearntError(
            "It sends the weight twice, and the net cannot be told from the gross. For the "
            "negative load, tare a container and lift it off."
        )
    length, stop, way = min(shared)
    fitting = [
        [f for f in frames if len(f) == length and (stop, way) in _value_ends(f, shown)]
        for frames, shown in steady
    ]
    # In a block, only the net line is negative once a tared container is lifted off.
    tared = min(zip(fitting, steady, strict=True), key=lambda pair: pair[1][1])[0]
    net = max(reversed(tared), key=lambda frame: frame.count("-"))
    chosen = (
        max(reversed(frames), key=lambda frame: _matching_columns(frame, net)) for frames in fitting
    )
    return [Example(f, shown) for f, (_, shown) in zip(chosen, steady, strict=True)], stop


def _value_start(examples: list[Example], moving: list[str], stop: int, places: int) -> int:
    """Take in all the padding to the value's left, where a heavier load's digits will go."""

    def read(frame: str, start: int) -> Decimal | None:
        number = number_in(text := frame[start:stop])
        return (
            None
            if number is None
            else abs(number).scaleb(0 if re.search("[.,]", text) else -places)
        )

    heaviest = max(abs(example.shown) for example in examples)
    for start in range(max(0, stop - _LONGEST_NUMBER), stop):
        if all(read(frame, start) == abs(shown) for frame, shown in examples):
            # A status digit beside the value would give a load in motion a digit too many.
            swings = [read(frame, start) for frame in moving if read(frame, stop - 1) is not None]
            if all(
                swing is not None and swing.adjusted() <= heaviest.adjusted() for swing in swings
            ):
                return start
    raise NotLearntError("The value cannot be told from what is beside it. Try other loads.")


class _Check(NamedTuple):
    kind: str
    first: int  # it covers the columns from this one, and up to the next
    last: int
    at: int
    size: int  # two hexadecimal digits, or one raw byte


def _check(frames: list[str], stop: int) -> _Check | None:
    """Find a checksum after the value."""
    if len({len(frame) for frame in frames}) > 1:
        return None
    places = product((2, 1), CHECKS, range(stop, len(frames[0])), range(stop), range(3))
    for size, kind, at, first, gap in places:
        if gap and not set(frames[0][at - gap : at]) <= set("\x03\r\n"):  # it may leave out the end
            continue
        dues = [CHECKS[kind](frame[first : at - gap].encode("latin-1")) for frame in frames]
        spelt = [f"{due:02X}" if size == 2 else chr(due) for due in dues]
        given = [frame[at : at + 2].upper() if size == 2 else frame[at] for frame in frames]
        if spelt == given and len(set(dues)) > 1 + (size == 1):
            return _Check(kind, first, at - gap, at, size)
    return None


def _value(text: str) -> str:
    whole, point, fraction = re.split("([.,]|$)", text, maxsplit=1)
    after = rf"{literal(point)}\d{{{len(fraction)}}}" if point else ""
    return rf"(?P<value>[-+ \d]{{{len(whole) - 1}}}\d{after})"


def _check_padded(examples: list[Example], start: int, stop: int) -> None:
    """Refuse loads that would look the same in a format whose frames grow with the load."""
    fields = [frame[start:stop] for frame, _ in examples]
    lengths = {len(field.lstrip(" +-")) for field in fields}
    has_zeros = any(re.match(r"[-+ ]*0\d", field) for field in fields)
    if len(lengths) == 1 and not has_zeros and min(lengths) > stop - start - _SPARE_COLUMNS:
        raise NotLearntError(
            "These loads all have as many digits, so they do not show that its frames keep their "
            "columns. Teach it again, with a load that has one digit more."
        )


def _pattern(
    examples: list[Example], moving: list[str], stop: int, places: int
) -> tuple[dict[str, Any], Layout]:
    start = _value_start(examples, moving, stop, places)
    _check_padded(examples, start, stop)
    frame, layout = examples[0].frame, Layout(examples, moving)
    layout.has_sign = any("-" in example.frame[start:stop] for example in examples)
    keys: dict[str, Any] = {}
    if not re.search("[.,]", frame[start:stop]) and places:
        keys["decimals"] = places
    if check := _check([example.frame for example in examples] + moving, stop):
        keys["check"], first, last, at, size = check
        start = max(start, first)
        pattern = (
            f"{layout.columns(0, first)}(?P<checked>{layout.columns(first, start)}"
            f"{_value(frame[start:stop])}{layout.columns(stop, last)}){layout.columns(last, at)}"
            f"(?P<check>{'[0-9A-Fa-f]{2}' if size == 2 else '.'})"
            + layout.columns(at + size, len(frame))
        )
    else:
        pattern = layout.columns(0, start) + _value(frame[start:stop])
        is_fixed = all(len(other) == len(frame) for other in moving)
        pattern += layout.columns(stop, len(frame)) if is_fixed else layout.mark(slice(stop, None))
    if not layout.has_sign:
        raise NotLearntError("Its negative load has no minus sign, so it would pass for a weight.")
    return {"pattern": pattern, **keys}, layout


def _shape(frame: str) -> str:
    parts = re.split(r"[-+ .,]*\d[-+ .,\d]*", frame)
    return r"[-+ .,\d]+".join(map(literal, parts))


def _other_lines(
    loads: Sequence[Load], ending: _Ending, examples: list[Example], stop: int, places: int
) -> set[str]:
    """Give the shapes of the lines that come beside the weight, such as a status or a date."""

    def last_figures(frame: str) -> str:
        return re.sub(r"\d", "9", frame[max(0, stop - places - 2) : stop])

    steady = [(load, _frames(load, ending)) for load in loads if load.shown is not None]
    in_all = set.intersection(*({*map(_shape, frames)} for _, frames in steady))
    of_weights = {last_figures(example.frame) for example in examples}
    return {
        _shape(frame)
        for load, frames in steady
        for frame in frames
        # A stream may have been still settling, and a weight in motion is no other line.
        if not load.joined_late or _shape(frame) in in_all or last_figures(frame) not in of_weights
    } - {_shape(example.frame) for example in examples}


def _read(keys: dict[str, Any], load: Load) -> list[Frame]:
    settings = Balance.model_validate({"protocol": "custom", "port": "any", **keys})
    parser, sifter = protocol_of(settings).parser(settings.unit), Sifter()
    if load.joined_late:
        parser.skip_line()
    return sifter.sift(parser.feed(load.data)) + sifter.pause()


def prove(keys: dict[str, Any], load: Load) -> None:
    """Refuse a format, unless it reads a load as the display showed it."""
    assert load.shown is not None
    weights = [frame for frame in _read(keys, load) if frame.kind == "weight"]
    wanted = load.shown * GRAMS_IN[keys["unit"]]
    steady = [frame for frame in weights if frame.stable is not False]
    masses = {frame.grams for frame in (steady[-1:] if load.joined_late else steady)}
    if {wanted} < masses:
        raise NotLearntError(
            "Once it is tared, it sends its gross weight beside its net, in lines that cannot be "
            "told apart. Set its menu to send the net alone, and teach it again."
        )
    if masses != {wanted}:
        read = f"as {steady[-1].grams:f} g" if steady else "as no steady weight"
        raise NotLearntError(
            f"The pattern reads {load.shown} {keys['unit']} {read}, from {load.data[-60:]!r}. "
            "Check what you typed, and teach it again."
        )


def _lost_bytes(frame: str) -> Iterator[str]:
    return (frame[:n] + frame[n + 1 :] for n in range(len(frame)))


def _check_strict(keys: dict[str, Any], frames: list[str]) -> None:
    end = "" if "after_end" in keys else keys.get("ends", "\n")
    for damaged in {each for frame in frames for each in _lost_bytes(frame)}:
        load = Load(f"{damaged}{end}".encode("latin-1"), None)
        if any(frame.kind == "weight" for frame in _read(keys, load)):
            raise NotLearntError(
                f"A frame that lost a byte, {damaged!r}, would pass for a weight. Look in its "
                "menu for a format of fixed width, or write the pattern yourself."
            )


def _check_loads(loads: Sequence[Load]) -> int:
    """Give the display's decimal places."""
    shown = [load.shown for load in loads if load.shown is not None]
    if not (0 in shown and min(shown) < 0 and len({n for n in shown if n > 0}) > 1):
        raise NotLearntError("It takes zero, two different masses and a negative reading.")
    if len(places := {-int(n.as_tuple().exponent) for n in shown if n}) > 1:
        raise NotLearntError("Type each load with all the decimal places that the display shows.")
    return places.pop()


def learn(loads: Sequence[Load], unit: str) -> Learnt:
    """Find a strict format from zero, two masses, a negative and a load in motion."""
    places = _check_loads(loads)
    step = Decimal(1).scaleb(-places)
    loads = [load._replace(shown=0 * step) if load.shown == 0 else load for load in loads]
    examples, stop = _examples(loads, ending := _ending(loads))
    in_motion = [f for load in loads if load.shown is None for f in _frames(load, ending)]
    others = _other_lines(loads, ending, examples, stop, places)
    moving = [f for f in in_motion if _shape(f) not in others and f[stop - 1 : stop].isdigit()]
    keys, layout = _pattern(examples, moving, stop, places)
    keys |= {"unit": unit} | {key: value for key, value in ending._asdict().items() if value}
    if others:  # beside a time may stand a month or a PM that the lesson did not see
        shapes = {_WITH_A_TIME if r"\d]+:[-+" in shape else shape for shape in others}
        keys["ignore"] = "|".join(sorted(shapes))
    check = _check([example.frame for example in examples], stop)  # which may be a letter
    named = {u.lower() for u in _UNIT.findall(examples[0].frame[stop : check and check.at])}
    if named and unit not in named:
        raise NotLearntError(f"Its frames say {min(named)}, and you gave {unit}. Teach it again.")
    for load in loads:
        if load.shown is not None:
            prove(keys, load)
    _check_strict(keys, [example.frame for example in examples] + moving)
    unseen = [
        "an overload. Any frame of another shape is refused, but try one: it must give no mass"
    ]
    if not layout.has_mark:
        unseen.append("a mark for motion. A mass will count only by agreeing with itself")
    if len(ending.ends or "") == 1 and not ending.after_end and "(?P<check>.)" in keys["pattern"]:
        unseen.append("a check byte that equals the frame's end. A load that has one gives no mass")
    if not named:
        unseen.append(f"a unit. If the display is changed from {unit}, soildaq cannot tell")
    return Learnt(keys, unseen)
