"""Weighings that no method has, declared as the manual's recipe says."""

from dataclasses import replace

from daq.procedure.methods import SEQUENCES
from daq.procedure.steps.base import Weigh
from daq.procedure.steps.sequence import SideChain


class FullBottle(Weigh):
    quantity = "full_bottle_g"

    def prompt(self, test):
        return "Put the full bottle on the balance, and confirm."


class UsedBottle(Weigh):
    quantity = "used_bottle_g"

    def prompt(self, test):
        return "Put the used bottle on the balance, and confirm."


BOTTLE = SideChain("Sand bottle", (FullBottle, UsedBottle), required=True)


def declare(monkeypatch, method, *side_chains, **changes):
    old = SEQUENCES[method]
    new = replace(old, side_chains=(*old.side_chains, *side_chains), **changes)
    monkeypatch.setitem(SEQUENCES, method, new)
