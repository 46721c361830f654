"""Judge each weight by the lines around it. No I/O.

A balance may print a block of gross, tare and net lines, in any order, and the net may have no
legend. The display shows the net, so a block gives that or nothing.
"""

from drivers.protocols.frames import Basis, Frame

BLOCK_S = 0.6  # of quiet, which ends a block


def _doubted(frame: Frame, cause: str) -> Frame:
    return Frame("error", frame.raw, basis=frame.basis, cause=cause)


def at_odds(one: Frame | None, other: Frame) -> Frame | None:
    """Doubt two steady weights of one print, with no legend to say which is the net."""
    if one and one.grams != other.grams and all(map(_is_bare, (one, other))):
        cause = "two different weights in one print: have its menu print their legends, or the net"
        return _doubted(other, f"{cause} alone")
    return None


def _is_bare(frame: Frame) -> bool:
    return frame.kind == "weight" and frame.basis is None and frame.stable is not False


class Sifter:
    """With `by_key`, one print is all the evidence there will be, so its whole block is awaited."""

    def __init__(self, *, by_key: bool = False, doubt_first: bool = False) -> None:
        self._lengths: dict[Basis | None, int] = {}
        self._length = -1 if doubt_first else 0
        self._patient = self._by_key = by_key  # whether to wait long for the rest of a block
        self._held: Frame | None = None
        self._dropped: Frame | None = None  # a gross line, in a block that has had no net
        self._in_this_print: Frame | None = None  # its last weight
        self._last_basis: Basis | None = None
        self._after_net = self._has_net = self._damaged = False

    def sift(self, frames: list[Frame]) -> list[Frame]:
        passed: list[Frame] = []
        for whole in frames:
            frame = self._checked(whole)
            if self._by_key and whole.kind == "weight":
                before, self._in_this_print = self._in_this_print, whole
                frame = at_odds(before, whole) or frame
            if frame.basis == "tare":
                self._patient = self._damaged = True
                self._drop_held_gross()
            if frame.kind == "ignore":
                passed.append(frame)
            elif whole.kind != "weight":
                self._held = None  # this may have been its net
                self._damaged = frame.kind == "error"
                passed.append(frame)
            elif frame.basis == "gross":
                passed += self._gross(frame)
            else:
                passed += self._net(frame)
        return passed

    def _drop_held_gross(self) -> None:
        if self._held and self._held.basis == "gross":
            self._dropped, self._held = self._held, None

    def _gross(self, frame: Frame) -> list[Frame]:
        """Pass a gross line only between others, or alone. The first after a net is its partner."""
        suspect, self._damaged = self._after_net or self._damaged, False
        # Where the two come in pairs, the next gross line may have lost its net too.
        self._after_net = self._after_net and self._has_net and not self._dropped
        held, self._held = self._held, None
        if frame.kind != "weight":
            return [frame]
        self._held, self._dropped = (None, frame) if suspect else (frame, None)
        return [held] if held else []

    def _net(self, frame: Frame) -> list[Frame]:
        held, self._held, self._dropped = self._held, None, None
        after_labelled_net = self._by_key and self._has_net and self._last_basis == "net"
        self._after_net = self._has_net = True
        self._last_basis, self._damaged = frame.basis, False
        if frame.kind != "weight" or frame.basis == "net" or not self._by_key:
            return [frame]
        self._held = None if after_labelled_net else frame  # a line with a legend may follow
        return [held] if held and held.basis is None else []

    def pause(self, quiet_s: float = BLOCK_S) -> list[Frame]:
        """Note that the line has been quiet, so that nothing more belongs with the last line."""
        if self._patient and quiet_s < BLOCK_S:
            return []
        held, self._held = self._held, None
        if quiet_s >= BLOCK_S:
            if self._dropped and not (held or self._has_net):
                held = _doubted(self._dropped, "a gross weight with no net: print again")
            self._dropped, self._has_net, self._damaged = None, False, False
            self._in_this_print = None
        return [held] if held else []

    def _checked(self, frame: Frame) -> Frame:
        """Doubt a weight one byte shorter than the last of its kind: formats come in two widths."""
        if frame.kind != "weight":
            return frame
        last = self._lengths.get(frame.basis, self._length)
        self._length = self._lengths[frame.basis] = len(frame.raw)
        if last < 0:
            return _doubted(frame, "its first line, which proves nothing: print again")
        return _doubted(frame, "a line that lost a byte") if self._length == last - 1 else frame
