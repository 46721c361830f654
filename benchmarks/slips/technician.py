"""The technician. An errand follows what a screen says, and a slip may come between its actions."""

import re
from collections import deque
from collections.abc import Callable, Coroutine, Iterator
from random import Random

from benchmarks.slips.laboratory import STATION, Container, Laboratory
from benchmarks.slips.oracle import Oracle, Record
from benchmarks.slips.screen import ENTER, ESCAPE, SPACE, Control, Screen, View
from simulators.bench import LOT_MOULDS
from simulators.soil import Soil

Action = Coroutine[None, None, None]
Errand = Iterator[Action]
PREPARE, OVEN, BENCH = PLACES = "/prepare", "/oven", f"/bench/{STATION}"
_LAYER_MM = 25, 50, 72, 95, 118
_TIN_SOIL_G = 600
_ID = r"(?:[A-Z\d]|[a-z]\d)[^\s,:]*"
_ID_BOX = r"(?i)\bscan|\bid\b|^(tin|bowl)$"
_WORK = r"(?i)new bowl|: (water|fill|dry back|weigh empty)|field tin|^tin |unnamed tin"
_IGNORE = "^Ignore that scan"
_UNDO = "again|Reweigh"
_WAY_ON = r"^(?!Cancel|Close|Keep)"


class Hands:
    """Every method is one action, of which the oracle is told the truth."""

    def __init__(self, lab: Laboratory, oracle: Oracle, random: Random) -> None:
        self.lab, self.oracle, self.random = lab, oracle, random
        self.last_scan: str | None = None
        self.diary: deque[str] = deque(maxlen=14)
        self.read_last: dict[Screen, View] = {}

    def _begin(self, words: str, screen: Screen | None = None, *, is_scan: bool = False) -> None:
        self.diary.append(f"{screen.name}: {words}, at “{screen.view}”" if screen else words)
        shown = None
        if screen:
            is_bench = screen.view.path == BENCH  # which follows its station
            shown = self.oracle.subject(screen.view if is_bench else self.read_last[screen])
        load_g = self.lab.bench.balance.load_g
        self.oracle.note(self.lab.on_pan, load_g, self.last_scan, shown, is_scan=is_scan)

    async def _own_act(self, screen: Screen, act: Action) -> None:
        """Do something. Midway through an errand, a person sees only the changes that it makes."""
        before = screen.view.path, self.oracle.subject(screen.view)
        await act
        if before != (screen.view.path, self.oracle.subject(screen.view)):
            self.read_last[screen] = screen.view
        self.oracle.note(self.lab.on_pan, self.lab.bench.balance.load_g, self.last_scan)

    async def glance(self, screen: Screen) -> None:
        before = screen.view
        await screen.read()
        self.oracle.check_subject(screen.name, before, screen.view)

    async def look(self, screen: Screen) -> None:
        self._begin(f"look at {screen.name}")
        await self.glance(screen)
        self.read_last[screen] = screen.view

    async def put(self, screen: Screen, container: Container | None, grams: float = 0) -> None:
        self.diary.append(f"put on {container}, {grams:.1f} g" if container else "empty the pan")
        self.oracle.note(container, grams, self.last_scan)
        await self.lab.put(container, grams)
        if container:
            await self.glance(screen)

    async def strike(self, screen: Screen, blows: int) -> None:
        self._begin(f"strike {blows}")
        await self.lab.strike(blows)
        await self.glance(screen)

    async def connect(self, screen: Screen, instrument: str, *, plugged: bool) -> None:
        self._begin(f"{'plug in' if plugged else 'unplug'} the {instrument}")
        await self.lab.connect(instrument, plugged=plugged)
        await self.glance(screen)

    async def go(self, screen: Screen, path: str) -> None:
        self._begin(f"open {path} on {screen.name}")
        await self._own_act(screen, screen.go(path))

    async def scan(self, screen: Screen, label: str, *, twice: bool = False) -> None:
        self.last_scan = label.upper()
        self._begin(f"scan {label}{' twice' * twice}", screen, is_scan=True)
        await self._own_act(screen, screen.keys(label + ENTER, twice=twice))

    async def press(self, screen: Screen, key: str, *, twice: bool = False) -> None:
        self._begin(f"press {key!r}{' twice' * twice}", screen)
        await self._own_act(screen, screen.keys(key, twice=twice))

    async def click(self, screen: Screen, control: Control, *, twice: bool = False) -> None:
        if control.href:
            return await self.go(screen, control.href)
        self._begin(f"click “{control.name}”{' twice' * twice}", screen)
        return await self._own_act(screen, screen.touch(control, self.random.random(), twice=twice))

    async def fill(self, screen: Screen, texts: dict[Control, str], label: str | None) -> None:
        """Type into boxes and press Enter. A typed `label` stands for a scan."""
        self.last_scan = label.upper() if label else self.last_scan
        self._begin(f"type {list(texts.values())}", screen, is_scan=bool(label))
        for box, text in texts.items():
            await screen.fill(box, text)
        await self._own_act(screen, screen.keys(ENTER))


class Errands:
    """What a screen's words ask for. With `is_careful`, every label is scanned, and once."""

    def __init__(self, hands: Hands, screen: Screen, *, is_careful: bool = False) -> None:
        self.hands, self.screen, self.is_careful = hands, screen, is_careful
        self.lab, self.oracle, self.random = hands.lab, hands.oracle, hands.random

    def _may(self, chance: float) -> bool:
        return not self.is_careful and self.random.random() < chance

    def next(self) -> Errand:
        view = self.screen.view
        if view.dialog:
            return self._dialog()
        if view.path not in PLACES:
            return self._one(self.hands.go, self.random.choice(PLACES))
        if view.find(_IGNORE) and not self._may(0.5):
            return self._click(_IGNORE)
        errands: dict[str, Callable[[], Errand]] = {
            r"Stopped": self._hold,
            r"(Ready|Next) to compact|enough portions": lambda: self._one(self.hands.press, SPACE),
            r"Layer \d+ of": self._layer,
            r"height": self._height,
            r"empty mould|is not mould": lambda: self._mould(is_filled=False),
            r"mould": lambda: self._mould(is_filled=True),
            r"empty tin": self._empty_tin,
            r"[Pp]ut (the (unnamed )?)?tin": self._full_tin,
            r"water|[Dd]ry (it|the sub-sample) back": self._water,
            r"sub-sample|empty bowl|[Bb]owl .*empty": self._subsample,
        }
        asked = (errand for words, errand in errands.items() if re.search(words, view.asks))
        return next(asked, self.choose)() if self.oracle.subject(view) else self.choose()

    def _one(self, act: Callable[[Screen, str], Action], text: str) -> Errand:
        yield act(self.screen, text)

    def choose(self) -> Errand:
        """Pick work from the list, or by a label."""
        view = self.screen.view
        if view.path == BENCH or not (work := view.all(_WORK)):
            yield self.hands.look(self.screen)
            return
        picked = self.random.choice(work)
        label = re.search(r"(?i)\b[TBU]\d+\b", picked.name)
        if label and self.random.random() < 0.7:
            yield from self._name(label[0])
        else:
            yield self.hands.click(self.screen, picked)

    def _dialog(self) -> Errand:
        view = self.screen.view
        is_question = re.search(r"withdraw", view.dialog) and not view.all("", "box")
        if not (is_question or self._may(0.4)) or view.alerts:
            yield self.hands.press(self.screen, ESCAPE)
        elif reason := view.find("Reason", "box"):
            yield self.hands.fill(self.screen, {reason: "Spilt"}, None)
        elif button := view.find(_WAY_ON):
            yield self.hands.click(self.screen, button)

    def _click(self, pattern: str) -> Errand:
        if button := self.screen.view.find(pattern):
            yield self.hands.click(self.screen, button, twice=self._may(0.05))

    def _hold(self) -> Errand:
        yield from self._click(r"^No blow struck|^Discard and")

    def _type_it(self, value: float, label: str | None = None) -> Errand:
        if not self.screen.view.dialog:
            yield from self._click("^Type it")
        view = self.screen.view
        if view.dialog and (box := view.find(r"\((g|mm)\)|blows", "box")):
            texts = {box: f"{round(value, 1):g}"}
            id_box = view.find(_ID_BOX, "box") if label else None
            texts |= {id_box: label} if id_box and label else {}
            texts |= dict.fromkeys(view.all("Reason", "box"), "Lost")
            yield self.hands.fill(self.screen, texts, label if id_box else None)

    def _layer(self) -> Errand:
        found = re.search(r"(\d+) of (\d+) blows", self.screen.view.asks)
        done, target = map(int, found.groups()) if found else (0, 25)
        yield self.hands.strike(self.screen, target - done + self._may(0.01))
        if not self.lab.bench.modbus.plugged:
            yield from self._type_it(target)

    def _height(self) -> Errand:
        layer = re.search(r"layer (\d)", self.screen.view.asks)
        if layer and (box := self.screen.view.find("(?i)height", "box")):
            yield self.hands.fill(self.screen, {box: str(_LAYER_MM[int(layer[1]) - 1])}, None)

    def _subject(self) -> tuple[Record, int | None]:
        subject = self.oracle.subject(self.screen.view)
        assert subject
        records = reversed(self.oracle.records.values())
        return next(r for r in records if r.sample == subject.sample), subject.specimen

    def _named(self, kind: str) -> Container | None:
        view = self.screen.view
        found = re.search(rf"\b(?i:{kind}) ({_ID})", f"{view.whose} {view.asks}")
        return self.lab.container(kind, found[1].rstrip(".")) if found else None

    def _free(self, kind: str) -> Container:
        held = self.oracle.in_use()
        free = [c for c in self.lab.containers.values() if c.kind == kind and c.name not in held]
        return self.random.choice([c for c in free if re.fullmatch(r"[TBU]\d+", c.name)] or free)

    def _name(self, label: str) -> Errand:
        box = self.screen.view.find(_ID_BOX, "box")
        label = label.lower() if self._may(0.05) else label
        if box and not self.screen.view.dialog and self._may(0.08):
            yield self.hands.fill(self.screen, {box: label}, label)
        else:
            yield self.hands.scan(self.screen, label, twice=self._may(0.04))

    def _weigh(self, container: Container, grams: float, soil: str | None, net_g: float) -> Errand:
        """Put a container on, scan it, and confirm. `net_g` is what would be typed."""
        is_named = self._named(container.kind) is container
        if not (self.lab.on_pan is container and self._may(0.7)):
            yield self.hands.put(self.screen, None)
        container.soil, masses = soil, self.oracle.tally["masses"]
        yield self.hands.put(self.screen, container, grams)
        if self.oracle.tally["masses"] == masses and not (is_named and self._may(0.3)):
            yield from self._name(container.name)
        if self.oracle.tally["masses"] > masses:
            return
        if not self.lab.bench.balance.wire.plugged:
            yield from self._type_it(net_g, container.name)
        elif self._may(0.25):
            yield from self._click("^Confirm")
        else:
            yield self.hands.press(self.screen, SPACE, twice=self._may(0.1))

    def _empty_tin(self) -> Errand:
        tin = self._named("tin")
        tin = tin if tin and not self.screen.view.alerts else self._free("tin")
        yield from self._weigh(tin, tin.empty_g, None, tin.empty_g)

    def _full_tin(self) -> Errand:
        record, specimen = self._subject()
        tin = self._named("tin") or self._free("tin")
        second = record.values.get((specimen, "second_tin_id"), "").upper() == tin.name
        prefix = "second_" * second
        empty_g = record.values.get((specimen, f"{prefix}tin_g"), tin.empty_g)
        grams = empty_g + _TIN_SOIL_G + self.random.uniform(-10, 10)
        if "wet soil" not in self.screen.view.asks:
            wet_g = record.values.get((specimen, f"{prefix}wet_tin_g"), grams)
            grams = empty_g + (wet_g - empty_g) / (1.09 + 0.02 * (specimen or 1))
        yield from self._weigh(tin, grams, record.sample, grams)

    def _subsample(self) -> Errand:
        record, specimen = self._subject()
        bowl = self._named("bowl") or self._free("bowl")
        empty_g = record.values.get((specimen, "bowl_g"))
        soil_g = self.random.uniform(1500, 2600)
        if empty_g is None and not bowl.is_listed and not self._may(0.4):
            yield from self._weigh(bowl, bowl.empty_g, None, bowl.empty_g)
        else:
            yield from self._weigh(bowl, (empty_g or bowl.empty_g) + soil_g, record.sample, soil_g)

    def _water(self) -> Errand:
        record, specimen = self._subject()
        bowl, asks = self._named("bowl") or self._free("bowl"), self.screen.view.asks
        found = re.search(r"(Add|back by) (\d+) g", asks)
        water_g = int(found[2]) * (1 if found[1] == "Add" else -1) if found else 0
        gross_g = sum(record.values.get((specimen, name), 0) for name in ("bowl_g", "subsample_g"))
        yield from self._weigh(bowl, gross_g + water_g, record.sample, water_g)

    def _mould(self, *, is_filled: bool) -> Errand:
        record, specimen = self._subject()
        mould = self._named("mould") or self.lab.containers[record.mould or "A"]
        volume_ml, grams = LOT_MOULDS.get(mould.name, LOT_MOULDS["A"])
        if is_filled:
            water_g = record.values.get((specimen, "water_g"), 0)
            added_pct = 100 * water_g / record.values.get((specimen, "subsample_g"), 1)
            added_pct = added_pct if record.method == "t162" else 2 * (specimen or 0) - 4
            grams += volume_ml * Soil().wet_density_t_m3(added_pct) + self.random.random()
        yield from self._weigh(mould, grams, record.sample if is_filled else None, grams)


class Slips:
    """What a tired hand does, whatever the screen says."""

    def __init__(self, hands: Hands, screen: Screen) -> None:
        self.hands, self.screen = hands, screen
        self.lab, self.oracle, self.random = hands.lab, hands.oracle, hands.random

    def next(self) -> Errand:
        """Make a slip, or have second thoughts. Often, go on to scan the load and confirm it."""
        last, insists = self.oracle.last_weighed, self.random.random() < 0.3
        if last and self.screen.view.find(_UNDO) and self.random.random() < 0.2:
            yield self._click(_UNDO)
            yield self.hands.put(self.screen, None)
            yield self.hands.put(self.screen, *last)
            insists = True
        else:
            yield self._slip()
        if self.lab.on_pan and insists:
            yield self.hands.scan(self.screen, self.lab.on_pan.name)
            yield self.hands.press(self.screen, SPACE)

    def _slip(self) -> Action:
        hands, screen, random = self.hands, self.screen, self.random
        slips: list[tuple[float, Callable[[], Action]]] = [
            (25, lambda: hands.scan(screen, self._any_label())),
            (22, lambda: self._click("")),
            (6, lambda: self._click(_UNDO)),
            (14, lambda: hands.press(screen, SPACE, twice=random.random() < 0.4)),
            (4, lambda: hands.press(screen, random.choice([ENTER, ESCAPE]))),
            (8, self._other_load),
            (3, lambda: hands.go(screen, screen.view.path)),
            (0.5, lambda: hands.strike(screen, 1)),
            (2.5, lambda: hands.connect(screen, "balance", plugged=False)),
            (1, lambda: hands.connect(screen, "compactor", plugged=False)),
        ]
        weights, acts = zip(*slips, strict=True)
        chosen: Callable[[], Action] = random.choices(acts, weights)[0]
        return chosen()

    def _any_label(self) -> str:
        samples = [record.sample for record in self.oracle.records.values()][-12:]
        piles = [[*self.oracle.in_use()], [*self.lab.containers], samples, [*LOT_MOULDS, "X9"]]
        return self.random.choice(self.random.choices(piles, [5, 2, 2, 1])[0] or samples)

    def _click(self, pattern: str) -> Action:
        view = self.screen.view
        controls = view.all(pattern) if pattern else view.controls
        if not self.random.random() < 0.2:  # the menu's links would be half of all clicks
            controls = [control for control in controls if not control.href]
        # Reports and plots are files, and no screens.
        controls = [each for each in controls if not (each.href or "").startswith("/api")]
        if not controls:
            return self.hands.look(self.screen)
        control = controls[0] if pattern else self.random.choice(controls)
        return self.hands.click(self.screen, control, twice=self.random.random() < 0.15)

    def _other_load(self) -> Action:
        container = self.lab.containers[self.random.choice([*self.oracle.in_use(), *LOT_MOULDS])]
        soil_g = self.random.uniform(520, 560) if container.kind == "tin" else 2000
        return self.hands.put(self.screen, container, container.empty_g + soil_g)
