"""Every key of the lab file. Each description is what the key allows, for error messages."""

import re
from datetime import date
from operator import not_
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from config.addresses import names_a_broker, names_a_port
from config.messages import either
from config.patterns import any_pattern, groups_of, unescaped, weight_pattern
from config.profiles import PROFILES, expanded

_FILE = r"^[^\x00]+$"
_ONE_LINE = r"^[^\p{C}\s][^\p{C}]*$"
_FORMAT_KEYS = (
    *("pattern", "overload", "underload", "ignore"),
    *("ends", "after_end", "ask", "decimals", "check"),
)
_CUSTOM = either('with protocol = "custom", ', "for a format of its own, ")
_QUOTED = either(", in quotes")
_BESIDE_MASS = ", beside " + either("check_mass_g", "a reference mass")
_OTHER_PATTERN = _CUSTOM + "a regular expression" + either(" in single quotes")
_Pattern = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(any_pattern)]
_Bytes = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(unescaped)]


def _is_id(name: str) -> str:
    # Stations' names go into URLs and MQTT topics.
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}", name) or name == "lab":
        raise ValueError('a name of up to 40 letters, digits, "_", "-" or ".", other than "lab"')
    return name


def _not_a_number(value: object) -> object:
    if isinstance(value, int | float):  # which pydantic would take for seconds since 1970
        raise ValueError
    return value


def _key(allowed: str, default: Any = ..., **limits: Any) -> Any:
    return Field(default, description=allowed, **limits)


def _one_of(group: str) -> str:
    return either(f"the name of one of [{group}], in quotes", "one from the list")


def _measure(unit: str, default: Any = None) -> Any:
    return _key(f"a number of {unit} above 0", default, gt=0, le=1e6)


def _picture() -> Any:
    endings = r"(?i)^[^\x00]+\.(png|jpe?g|svg)$"
    return _key("the name of a PNG, JPEG or SVG file", None, pattern=endings)


LOGOS = "logo", "accreditation_logo"


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class Calibrated(Section):
    calibration_due: date | None = _key("a date such as 2027-06-30", None, strict=False)
    certificate: str | None = _key("its number" + _QUOTED, None, max_length=200)

    _dated = field_validator("calibration_due", mode="before")(_not_a_number)


class Lab(Section):
    name: str = _key("the laboratory's name" + _QUOTED, min_length=1, max_length=200)
    database: str = _key('a file name such as "lab.db"', "lab.db", pattern=_FILE)
    # For reports. None has a default: accreditation in particular is never claimed unasked.
    address: str | None = _key("text" + _QUOTED, None, max_length=500)
    contact: str | None = _key("text" + _QUOTED, None, max_length=500)
    accreditation: str | None = _key("text" + _QUOTED, None, max_length=500)
    uncertainty: str | None = _key("text" + _QUOTED, None, max_length=2000)
    specimen_scatter_t_m3: float | None = _key(
        "a standard deviation from 0 to 0.2 t/m³, such as 0.005", None, ge=0, le=0.2
    )
    least_hole_ml: float | None = _key("millilitres from 0 to 100000", None, ge=0, le=100_000)
    least_drying_min: float = _key("minutes from 0 to 10000", 30, ge=0, le=10_000)
    logo: str | None = _picture()
    accreditation_logo: str | None = _picture()
    estimate_moisture: bool = _key("true or false", True)
    separate_signatory: bool = _key("true or false", False)


class Http(Section):
    host: str = _key('an address such as "127.0.0.1"', "127.0.0.1", min_length=1)
    port: int = _key("a port number from 0 (any free one) to 65535", 8162, ge=0, le=65535)
    tls_cert: str | None = _key("the name of a PEM file", None, pattern=_FILE)
    tls_key: str | None = _key(
        "the name of a PEM file" + either(", if tls_cert lacks the key"), None, pattern=_FILE
    )
    allowed_hosts: list[Annotated[str, Field(pattern=r"^[\w.-]+$")]] = _key(
        'a list of names with no port, such as ["bench-pc"]', []
    )
    allowed_origins: list[Annotated[str, Field(pattern=r"^https?://[a-z0-9.:\[\]-]+$")]] = _key(
        'a list such as ["https://dashboard.example"], in lower case and with no path', []
    )


class Mqtt(Section):
    url: Annotated[str, AfterValidator(names_a_broker)] = _key(
        '"mqtt://host:port", or "mqtts://host:port" for TLS', "mqtt://127.0.0.1:1883", repr=False
    )
    prefix: str = _key(
        'a topic such as "soildaq/site", with no "+" or "#"',
        "soildaq/site",
        pattern=r"^[^$/+#\p{C}][^/+#\p{C}]*(/[^/+#\p{C}]+)*$",
        max_length=200,
    )
    username: str | None = _key("a name" + _QUOTED, None)
    password: SecretStr | None = _key(
        either("a password in quotes, beside a username", "text"), None, strict=False
    )
    ca_file: str | None = _key("a PEM file's name, beside an mqtts:// url", None, pattern=_FILE)

    # Either would be ignored without a word, and the second would send the password in the clear.
    @field_validator("password")
    @classmethod
    def _of_a_user(cls, password: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        named = info.data.get("username") or urlsplit(info.data.get("url", "")).username
        if password and not named:
            raise ValueError
        return password

    @field_validator("ca_file")
    @classmethod
    def _for_tls(cls, ca_file: str | None, info: ValidationInfo) -> str | None:
        if ca_file and urlsplit(info.data.get("url", "")).scheme == "mqtt":
            raise ValueError
        return ca_file


class Backup(Section):
    folder: str = _key("a folder's name" + _QUOTED, pattern=_FILE)
    interval_h: float = _key("hours from 0.001 to 744", 24, ge=0.001, le=744)
    keep: int = _key("a number of copies from 1 to 10000", 30, ge=1, le=10_000)


class Line(Section):
    """Serial line settings. Left out, they are the make's factory setting."""

    baud: int | None = _key("a speed from 300 to 921600", None, ge=300, le=921_600)
    framing: str | None = _key(
        'data bits, parity and stop bits, such as "8N1" or "7E1"', None, pattern="^[78][NEO][12]$"
    )


class Balance(Calibrated, Line):
    protocol: Literal[
        "mt-sics", "sbi", "and", "ohaus", "kern-kcp", "kern-legacy", "adam",
        "adam-cbk", "radwag", "rinstrum", "shimadzu", "st-gs", "toledo", "vibra", "custom",
    ]  # fmt: skip
    port: Annotated[str, names_a_port("socket", "rfc2217")] = _key(
        '"COM3", "/dev/ttyUSB0", "socket://host:port" or "rfc2217://host:port"'
    )
    mode: Literal["poll", "stream", "print"] = "poll"
    line_end: Literal["crlf", "cr"] = "crlf"
    unit: Literal["g", "kg", "lb", "oz"] = "g"
    serial_number: str | None = _key(
        "its serial number" + either(" in quotes") + ", where the make and mode let it be asked",
        None,
        min_length=1,
    )
    poll_s: float = _key("seconds from 0.005 to 1", 0.1, ge=0.005, le=1)
    settle_s: float = _key("seconds from 0 to 30", 1.0, ge=0, le=30)
    zero_band_g: float = _key("grams from 0 to 50", 2.0, ge=0, le=50)
    capacity_g: float | None = _measure("grams")
    readability_g: float | None = _measure("grams")
    limit_of_performance_g: float | None = _measure("grams")
    # These are no part of how it weighs, so a test's record leaves them out.
    check_mass_g: float | None = _key(
        "the reference mass in grams, above 0", None, gt=0, le=1e6, exclude=True
    )
    check_limit_g: float | None = _key(
        "grams above 0" + _BESIDE_MASS,
        None,
        gt=0,
        le=1e6,
        exclude=True,
        validate_default=True,
    )
    check_interval_days: int | None = _key(
        "whole days from 1 to 366" + _BESIDE_MASS, None, ge=1, le=366, exclude=True
    )
    pattern: Annotated[str, AfterValidator(weight_pattern)] | None = _key(
        _OTHER_PATTERN + ", with the group value",
        None,
        max_length=1000,
        validate_default=True,
    )
    overload: _Pattern | None = _key(_OTHER_PATTERN, None)
    underload: _Pattern | None = _key(_OTHER_PATTERN, None)
    ignore: _Pattern | None = _key(_OTHER_PATTERN, None)
    ends: _Bytes | None = _key(_CUSTOM + r"what ends each frame, such as '\x03'", None)
    after_end: int | None = _key(
        _CUSTOM + "1 or 2: the bytes of a check that follow ends",
        None,
        ge=1,
        le=2,
        exclude_if=not_,  # or a stored balance would count as changed
    )
    ask: _Bytes | None = _key(_CUSTOM + r"the whole command, such as 'W\r\n'", None)
    decimals: int | None = _key(_CUSTOM + "a number from 0 to 6", None, ge=0, le=6)
    check: Literal["xor", "sum"] | None = _key(
        _CUSTOM + '"xor" or "sum", where the pattern has the groups checked and check',
        None,
        validate_default=True,
    )

    @field_validator(*_FORMAT_KEYS)
    @classmethod
    def _of_a_custom_format(cls, value: object, info: ValidationInfo) -> object:
        is_custom = info.data.get("protocol", "custom") == "custom"
        if value is not None and not is_custom:
            raise ValueError("a built-in make has its own format")
        if info.field_name == "pattern" and value is None and info.data.get("protocol") == "custom":
            raise ValueError("a custom protocol needs one")
        if info.field_name == "after_end" and value and not info.data.get("ends", True):
            raise ValueError("nothing says what ends a frame")
        if info.field_name == "check" and (pattern := info.data.get("pattern")):
            named = {"check", "checked"} & groups_of(pattern)
            if len(named) != (2 if value else 0):
                raise ValueError("it and the two groups go together")
        return value

    @field_validator("check_limit_g", "check_interval_days")
    @classmethod
    def _of_a_check(cls, value: float | None, info: ValidationInfo) -> float | None:
        if "check_mass_g" in info.data and (value is None) != (info.data["check_mass_g"] is None):
            raise ValueError("a check needs both its reference mass and its limit")
        return value

    @field_validator("serial_number")
    @classmethod
    def _can_be_asked(cls, number: str | None, info: ValidationInfo) -> str | None:
        tells = info.data.get("protocol") in (None, "mt-sics", "sbi", "and", "kern-kcp")
        if number and (not tells or info.data.get("mode") == "print"):
            raise ValueError("this balance cannot be asked for it")
        return number


class Register(Section):
    table: Literal["input", "holding"] = "input"
    address: int = _key("a zero-based address from 0 to 65534", ge=0, le=65534)
    bits: Literal[16, 32] = 32
    word_order: Literal["big", "little"] = "big"
    # A default that the first release did not have is not stored, or it would count as a change.
    encoding: Literal["unsigned", "float32", "bcd"] = Field(
        "unsigned", exclude_if=lambda encoding: encoding == "unsigned"
    )

    @field_validator("encoding")
    @classmethod
    def _wide_enough(cls, encoding: str, info: ValidationInfo) -> str:
        if encoding == "float32" and info.data.get("bits") == 16:
            raise ValueError("a float has 32 bits")
        return encoding


def counts_held(bits: int, encoding: str) -> int:
    """Give how many counts a register can tell apart."""
    return {"bcd": int(10 ** (bits // 4)), "float32": 1 << 24}.get(encoding, 1 << bits)


class Counter(Register):
    modulus: int | None = _key(
        "the count at which it rolls over to 0: 1000 or more, and within its bits", None, ge=1000
    )

    clears: Literal["after_layer", "on_last_blow"] | None = _key(
        either(
            '"after_layer" (it reads 25, then 1) or "on_last_blow" (24, then 0)',
            "one from the list",
        ),
        None,
    )

    @field_validator("modulus")
    @classmethod
    def _fits(cls, modulus: int | None, info: ValidationInfo) -> int | None:
        holds = counts_held(info.data.get("bits", 32), info.data.get("encoding", "unsigned"))
        if modulus and modulus > holds:
            raise ValueError
        return modulus

    @property
    def rolls_over_at(self) -> int:
        return self.modulus or counts_held(self.bits, self.encoding)


class Height(Register):
    scale_mm: float = _measure("millimetres for each count,", 1.0)


class Compactor(Line):
    port: Annotated[str, names_a_port("tcp", "socket", "rfc2217")] = _key(
        '"tcp://host:port", or for RTU "COM4", "/dev/ttyUSB1" or "socket://host:port"'
    )
    framing: str | None = _key(
        '8 data bits, parity and stop bits, such as "8E1"', None, pattern="^8[NEO][12]$"
    )
    profile: str | None = _key("one of " + ", ".join(f'"{name}"' for name in PROFILES), None)
    channel: int | None = _key("with a profile, one of its channels, from 0", None)
    drops_channel: int | None = _key("with a profile, another of its channels", None)
    timeout_s: float | None = _key("seconds from 0.05 to 2", None, ge=0.05, le=2)
    device_id: int = _key("a device number from 1 to 255, or over TCP also 0", 1, ge=0, le=255)
    transaction_ids: bool = _key(
        "false, for a TCP device that answers with 0 for each", True, exclude_if=bool
    )
    poll_s: float = _key("seconds from 0.005 to 1", 0.1, ge=0.005, le=1)
    rest_s: float = _key("seconds from 0 to 120", 5.0, ge=0, le=120)
    max_blows_per_min: float = _key("a number above 0", 120, gt=0)
    blows: Counter
    drops: Counter | None = None
    drop_height: Height | None = None

    _expand = model_validator(mode="before")(expanded)

    @field_validator("device_id")
    @classmethod
    def _one_device(cls, device_id: int, info: ValidationInfo) -> int:
        over_tcp = info.data.get("port", "tcp://").startswith("tcp://")
        if device_id == 0 and not over_tcp:  # a broadcast, which nothing answers
            raise ValueError
        return device_id

    @field_validator("profile")
    @classmethod
    def _shipped(cls, profile: str | None) -> str | None:
        if profile not in (None, *PROFILES):
            raise ValueError
        return profile

    @field_validator("channel", "drops_channel")
    @classmethod
    def _of_the_profile(cls, channel: int | None, info: ValidationInfo) -> int | None:
        channels = PROFILES.get(info.data.get("profile") or "", {}).get("channels", 0)
        taken = info.field_name == "drops_channel" and channel == (info.data.get("channel") or 0)
        if channel is not None and (taken or not 0 <= channel < channels):
            raise ValueError
        return channel


class Rammer(Calibrated):
    mass_kg: float = _measure("kilograms", ...)
    drop_mm: float = _measure("millimetres", ...)
    face_diameter_mm: float | None = _measure("millimetres")


class Mould(Calibrated):
    volume_ml: float = _key("millilitres from 100 to 50000", ge=100, le=50_000)
    volume_uncertainty_ml: float | None = _key("millilitres from 0 to 100", None, ge=0, le=100)
    mass_g: float | None = _measure("grams")
    mass_tolerance_g: float = _measure("grams", 10.0)
    diameter_mm: float | None = _measure("millimetres")
    diameters_mm: list[Annotated[float, Field(gt=0, le=1e6)]] | None = _key(
        "a list of millimetres, such as [104.9, 105.1]", None
    )
    height_mm: float | None = _measure("millimetres")


class Bowl(Section):
    mass_g: float = _key("grams, above 0 and up to 10000", gt=0, le=10_000)


class SandCone(Calibrated):
    """A cone, its base plate and one batch of sand, which are calibrated together."""

    cone_sand_g: float = _key("grams, above 0 and up to 100000", gt=0, le=100_000)
    sand_density_t_m3: float = _key("t/m³ from 1 to 2.5", ge=1, le=2.5)


class Gauge(Calibrated):
    serial_number: str | None = _key("text" + _QUOTED, None, max_length=200, pattern=_ONE_LINE)


class Oven(Calibrated):
    serial_number: str | None = _key("text" + _QUOTED, None, max_length=200, pattern=_ONE_LINE)


class Drying(Section):
    """With this table, a tin is weighed until its mass is constant."""

    method: str = _key("its name on reports" + _QUOTED, "oven", max_length=200, pattern=_ONE_LINE)
    constant_mass_pct: float = _key("a percentage above 0, and up to 5", 0.1, gt=0, le=5)
    interval_min: float = _key("minutes from 0 to 10000", 60, ge=0, le=10_000)
    oven: str | None = _key(_one_of("ovens"), None)


# calc holds their figures, and a test keeps the two lists alike.
SHIPPED_PROCEDURES = (
    *("d698-a", "d698-b", "d698-c", "d1557-a", "d1557-b", "d1557-c"),
    *("bs1377-2.5kg", "bs1377-4.5kg", "is2720-7", "is2720-8", "t111", "t112"),
)


def _for_each_mould(allowed: str) -> Any:
    return _key(f"a list of up to 5 {allowed}", None, min_length=1, max_length=5)


class Procedure(Section):
    """A Proctor procedure. Under a shipped name, a key that is left out is the shipped one."""

    standard: str | None = _key(
        "its name on reports" + _QUOTED, None, max_length=200, pattern=_ONE_LINE
    )
    rammer_kg: float | None = _key("kilograms from 0.5 to 50", None, ge=0.5, le=50)
    drop_mm: float | None = _key("millimetres from 50 to 2000", None, ge=50, le=2000)
    layers: int | None = _key("a whole number from 1 to 20", None, ge=1, le=20)
    moulds_ml: list[Annotated[float, Field(ge=100, le=50_000)]] | None = _for_each_mould(
        "volumes from 100 to 50000 mL, such as [1000, 2400]"
    )
    blows: list[Annotated[int, Field(ge=1, le=500)]] | None = _for_each_mould(
        "counts from 1 to 500, one for each mould, such as [25, 60]"
    )
    sieves_mm: list[Annotated[float, Field(ge=1, le=200)]] | None = _for_each_mould(
        "sizes from 1 to 200 mm, one for each mould, such as [19, 37.5]"
    )
    least_points: int | None = _key("a whole number from 3 to 20", None, ge=3, le=20)
    density_step_t_m3: float | None = _key("t/m³ from 0.001 to 0.05", None, ge=0.001, le=0.05)
    moisture_step_pct: float | None = _key("a percentage from 0.1 to 1", None, ge=0.1, le=1)
    pounds: bool | None = _key("true, to show densities in pcf too, or false", None)
    confirmed_by: str | None = _key(
        "a person's name" + _QUOTED, None, max_length=200, pattern=_ONE_LINE
    )
    confirmed_on: date | None = _key("a date such as 2026-06-30", None, strict=False)

    _dated = field_validator("confirmed_on", mode="before")(_not_a_number)


class Station(Section):
    balance: str = _key(_one_of("balances"))
    moisture_balance: str | None = _key(_one_of("balances"), None)
    compactor: str | None = _key(_one_of("compactors"), None)
    # With none, the station only prepares and weighs.
    rammer: str | SkipJsonSchema[None] = Field(
        default_factory=lambda: None, description=_one_of("rammers")
    )


class Source(NamedTuple):
    """A lab file as it was written."""

    path: Path
    data: bytes
    tables: dict[str, Any]


class LabFile(Section):
    lab: Lab
    http: Http = Field(default_factory=Http)
    mqtt: Mqtt | None = None
    backup: Backup | None = None
    drying: Drying | None = None
    balances: dict[str, Balance] = {}
    compactors: dict[str, Compactor] = {}
    rammers: dict[str, Rammer] = {}
    moulds: dict[str, Mould] = {}
    bowls: dict[str, Bowl] = {}
    sand_cones: dict[str, SandCone] = {}
    gauges: dict[str, Gauge] = {}
    ovens: dict[str, Oven] = {}
    stations: dict[Annotated[str, AfterValidator(_is_id)], Station] = {}
    procedures: dict[Annotated[str, AfterValidator(_is_id)], Procedure] = {}
    _source: Source = PrivateAttr(Source(Path(), b"", {}))  # one that was made in code has none

    @property
    def source(self) -> Source:
        return self._source

    def read_from(self, source: Source) -> "LabFile":
        self._source = source
        return self
