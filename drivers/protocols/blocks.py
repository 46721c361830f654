"""Pick the net weight out of a block of lines. No I/O.

A balance may print a block of gross, tare and net lines, in any order, and the net may have no
legend. The display shows the net, so a block gives that or nothing.
"""

from drivers.protocols.frames import Basis, Frame

BLOCK_S = 0.6  # this long a silence ends a block


def _as_error(frame: Frame, cause: str) -> Frame:
    return Frame("error", frame.raw, basis=frame.basis, cause=cause)


def conflict_between(one: Frame | None, other: Frame) -> Frame | None:
    """Give an error if one print has two steady weights, and no legend says which is the net."""
    if one and one.grams != other.grams and all(map(_is_steady_with_no_legend, (one, other))):
        cause = "two different weights in one print: have its menu print their legends, or the net"
        return _as_error(other, f"{cause} alone")
    return None


def _is_steady_with_no_legend(frame: Frame) -> bool:
    return frame.kind == "weight" and frame.basis is None and frame.stable is not False


class Sifter:
    """Passes on the frames that can be trusted, holding a weight back until its block is known.

    `by_key` is for a PRINT key: no second print will follow, so the whole block is awaited.
    `doubt_first` refuses the first weight, since there is no earlier line to check its length by.
    """

    def __init__(self, *, by_key: bool = False, doubt_first: bool = False) -> None:
        self._lengths: dict[Basis | None, int] = {}
        self._last_length = -1 if doubt_first else 0
        self._waits_for_block = self._by_key = by_key
        self._held: Frame | None = None  # a weight that the next line may overrule
        self._dropped_gross: Frame | None = None  # a gross line, in a block that has had no net
        self._last_weight_in_print: Frame | None = None
        self._last_basis: Basis | None = None
        self._after_net = self._has_net = self._may_have_lost_net = False

    def sift(self, frames: list[Frame]) -> list[Frame]:
        passed: list[Frame] = []
        for received in frames:
            frame = self._check_length(received)
            if self._by_key and received.kind == "weight":
                before, self._last_weight_in_print = self._last_weight_in_print, received
                frame = conflict_between(before, received) or frame
            if frame.basis == "tare":
                self._waits_for_block = self._may_have_lost_net = True
                self._drop_held_gross()
            if frame.kind == "ignore":
                passed.append(frame)
            elif received.kind != "weight":
                self._held = None  # this may have been its net
                self._may_have_lost_net = frame.kind == "error"
                passed.append(frame)
            elif frame.basis == "gross":
                passed += self._sift_gross(frame)
            else:
                passed += self._sift_net(frame)
        return passed

    def _drop_held_gross(self) -> None:
        if self._held and self._held.basis == "gross":
            self._dropped_gross, self._held = self._held, None

    def _sift_gross(self, frame: Frame) -> list[Frame]:
        """Pass a gross line only if no net goes with it. The first after a net belongs to that."""
        suspect, self._may_have_lost_net = self._after_net or self._may_have_lost_net, False
        # Where the two come in pairs, the next gross line may have lost its net too.
        self._after_net = self._after_net and self._has_net and not self._dropped_gross
        held, self._held = self._held, None
        if frame.kind != "weight":
            return [frame]
        self._held, self._dropped_gross = (None, frame) if suspect else (frame, None)
        return [held] if held else []

    def _sift_net(self, frame: Frame) -> list[Frame]:
        held, self._held, self._dropped_gross = self._held, None, None
        after_labelled_net = self._by_key and self._has_net and self._last_basis == "net"
        self._after_net = self._has_net = True
        self._last_basis, self._may_have_lost_net = frame.basis, False
        if frame.kind != "weight" or frame.basis == "net" or not self._by_key:
            return [frame]
        self._held = None if after_labelled_net else frame  # a line with a legend may follow
        return [held] if held and held.basis is None else []

    def pause(self, quiet_s: float = BLOCK_S) -> list[Frame]:
        """Note that the line has been quiet, so that nothing more belongs with the last line."""
        if self._waits_for_block and quiet_s < BLOCK_S:
            return []
        held, self._held = self._held, None
        if quiet_s >= BLOCK_S:
            if self._dropped_gross and not (held or self._has_net):
                held = _as_error(self._dropped_gross, "a gross weight with no net: print again")
            self._dropped_gross, self._has_net, self._may_have_lost_net = None, False, False
            self._last_weight_in_print = None
        return [held] if held else []

    def _check_length(self, frame: Frame) -> Frame:
        """Refuse a weight one byte shorter than the last of its basis: it may have lost a digit."""
        if frame.kind != "weight":
            return frame
        last = self._lengths.get(frame.basis, self._last_length)
        self._last_length = self._lengths[frame.basis] = len(frame.raw)
        if last < 0:
            return _as_error(frame, "its first line, which proves nothing: print again")
        return (
            _as_error(frame, "a line that lost a byte") if self._last_length == last - 1 else frame
        )
