"""Frame layouts drawn at random, as makers of indicators might have chosen them."""

from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from operator import xor
from random import Random

from drivers.setup.learning import Load

MARKS = [("", ""), ("ST,", "US,"), ("S", "U"), (" ", "?"), ("S ", "SD"), ("*", " "), ("0", "1")]
BASES = [("", ""), ("", ""), ("GS,", "NT,"), ("G", "N"), (" ", "N"), ("ww", "wn")]
ENDS = ["\r\n", "\r\n", "\r", "\n", "\x03", "\x03\r\n", ";"]


@dataclass
class Layout:
    random: Random

    def __post_init__(self):
        pick, chance = self.random.choice, self.random.random
        self.unit, self.places = pick(
            [("g", 0), ("g", 1), ("g", 2), ("kg", 3), ("kg", 4), ("lb", 3)]
        )
        self.point = pick([".", ".", ".", ",", ""])
        self.digits = self.places + (5 if self.unit == "g" else 2)
        self.width = 0 if chance() < 0.02 else self.digits + 1 + pick([0, 1, 2])  # 0 is unpadded
        self.pad, self.plus = pick(" 0"), pick(" +")
        self.sign_at = pick(["front", "front", "digits", "head", "behind"])
        self.end, self.head = pick(ENDS), pick(["", "", "W", "WT ", "=", "01 ", "#"])
        self.head = "\x02" + self.head if "\x03" in self.end else self.head
        self.mark, self.basis, self.marks_lead = pick(MARKS), pick(BASES), chance() < 0.5
        self.shown_unit = pick(["", self.unit, f" {self.unit}", f" {self.unit.upper():<3}"])
        self.blanks_unit = self.mark == ("", "") and chance() < 0.4
        self.check, self.has_clock = pick([None] * 6 + ["xor", "sum"]), chance() < 0.1
        self.streams, self.has_block = chance() < 0.6, chance() < 0.15 and "\r" in self.end

    def load(self):
        digits = self.random.randint(2, self.digits)
        return Decimal(self.random.randrange(1, 10**digits)).scaleb(-self.places)

    def frame(self, shown, *, stable=True, tared=False):
        digits = f"{abs(shown):.{self.places}f}".replace(".", self.point)
        digits = digits if self.point or self.pad == "0" else digits.lstrip("0") or "0"
        sign = "-" if shown < 0 else self.plus
        value = digits.rjust(self.width, self.pad)
        if self.sign_at == "digits" and self.pad == " ":
            value = (sign + digits).rjust(self.width and self.width + 1)
        elif self.sign_at != "head":
            value = value + sign if self.sign_at == "behind" else sign + value
        marks = self.mark[not stable] + self.basis[tared]
        unit = " " * len(self.shown_unit) if self.blanks_unit and not stable else self.shown_unit
        body = sign * (self.sign_at == "head") + marks * self.marks_lead + value + unit
        body += "" if self.marks_lead else f" {marks}" * bool(marks)
        if self.has_clock:
            body += f" {self.random.randrange(24):02}:{self.random.randrange(60):02}"
        if self.check:
            data = body.encode()
            body += f"{reduce(xor, data) if self.check == 'xor' else sum(data) % 256:02X}"
        return self.head + body

    def taught(self, shown, *, tared=False):
        """Give what the balance sends of a load, or with None, of one in motion."""
        moving = shown is None
        loads = [self.heavy * self.random.randint(1, 9) / 10 if moving else shown for _ in range(4)]
        frames = [self.frame(load, stable=not moving, tared=tared) + self.end for load in loads]
        if self.streams:
            text = "".join(frames)[
                self.random.randrange(len(frames[0])) : -self.random.randint(1, 3)
            ]
        else:
            text = f"No. {self.random.randrange(999)}{self.end}" * self.has_block + frames[0]
        return Load(text.encode(), shown, self.streams)

    def lesson(self):
        scale = 1 if self.unit == "g" else Decimal("0.001")
        step = Decimal(1).scaleb(-self.places)
        light, self.heavy = (
            (Decimal(self.random.uniform(*grams)) * scale).quantize(step)
            for grams in ((30, 600), (4000, 30_000))
        )
        steady = [self.taught(shown) for shown in (Decimal(0), light, self.heavy)]
        return [*steady, self.taught(-self.heavy, tared=True), self.taught(None)]
