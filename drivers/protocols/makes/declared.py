"""The makes whose formats are patterns and nothing more."""

from config.messages import setting
from drivers.protocols.formats import Format
from drivers.protocols.frames import Kind

_UNIT = r"(?P<unit>[A-Za-z%]+)"
_NUMBER = r"\d+(?:\.\d+)?"
_ST_OR_US = r"(?:(?P<stable>ST)|(?P<unstable>US))"
_STREAM = setting("mode", "stream")
_UNKNOWN_COMMAND = "ES, unknown command: check " + setting("protocol")
_OL: dict[Kind, str] = {"underload": r"OL,.*-.*", "overload": r"OL,.*"}

# Highland's two printed formats and its stream, and the ACB's stream.
ADAM = Format(
    [
        rf"(?:(?:{_ST_OR_US},)?(?:(?P<gross>GS|GROSS)|(?P<net>NT|NET)),?|(?=.{{16}}$)(?=[- ]))"
        rf"(?P<value> *[-+]? *{_NUMBER}) *{_UNIT} *"
    ],
    _OL,
    {r"!E[UKF]": "{}, a refused command: use " + _STREAM},
    ignore=r"(?:No\.|Total).*",
)

# The block that a CBK or a CBC prints, in English. Its column widths are not known.
ADAM_CBK = Format(
    [
        r"(?:(?P<net>Net)|(?P<gross>Gross)|(?P<tare>Tare)) Wt\.?:?"
        rf"(?P<value> +-? *{_NUMBER}) *{_UNIT} *"
    ],
    ignore=r"(?i:Date|Time|(?:Scale |User )?ID|Unit Wt|Pcs|Wt\b|Total|No\.).*| +",
)

# 16 columns. A blank or missing unit means unstable.
KERN_LEGACY = Format(
    [rf"[ M](?=[- \d.]{{11}} (?:...)?$)(?P<value> *-? *{_NUMBER}) (?:(?P<stable>{_UNIT}) *|   |)"],
    {"overload": r" *=Overload= *"},
    {r" *Error *": "Error: see its display, and check for an overload"},
    any_case=False,
)

# Layouts differ by model, but the order is fixed: value, unit, "?" if unstable, legend. No model's
# value has under eight columns, so the tail of a line is no reading.
_OHAUS = rf"(?=[- ][- \d.]{{7}})(?P<value> *-? *{_NUMBER}) +{_UNIT} *(?P<unstable>\?)? *"
_OHAUS_TIME = r" *(?:\d\d:\d\d:\d\d)? *"
OHAUS = Format(
    [
        rf"{_OHAUS}(?:(?P<gross>G|B/G)|(?P<net>N|NET)|(?P<tare>T|PT))?{_OHAUS_TIME}",
        rf"(?:(?P<gross>G)|(?P<net>N)|(?P<tare>T)) {_OHAUS}(?:[GNT]|NET|B/G|PT)?{_OHAUS_TIME}",
        *(
            rf"(?P<{basis}>(?i:{basis})):(?P<value> *-? *{_NUMBER}) +{_UNIT} *(?P<unstable>\?)? *"
            rf"(?:{legends})?{_OHAUS_TIME}"
            for basis, legends in (("gross", "G|B/G"), ("net", "N|NET"), ("tare", "T|PT"))
        ),
    ],
    {"ignore": rf"[- \d.]+[A-Za-z%]+[ ?]*TOTAL{_OHAUS_TIME}"},
    {"ES": _UNKNOWN_COMMAND + ", or use " + _STREAM},
    # A damaged net must be no mere heading, or the gross beside it would be taken.
    ignore=r"OK!|S[Rr] +[\d.]+|(?!(?i:net|gross|tare):.*\d)[A-Za-z][A-Za-z ]*:[ -~]*"
    r"|(?:[\d/.-]{8,10}| *\d\d?[/:]\d\d?[/:\d]*)[ \d:APM]*| +",
    any_case=False,
)

# A print has 16 columns. A reply has the command before those, in three columns or in four. Out of
# range, it still has a number.
_RADWAG = r"(?:(?:S  |SI |SU |SUI) ?)?"
RADWAG = Format(
    [
        rf"{_RADWAG}(?P<unstable>[ ?]) (?P<sign>[ -])(?P<value>[ \d.]{{8}}\d) "
        r"(?P<unit>[A-Za-z%][A-Za-z ]{2})"
    ],
    {
        "overload": rf"{_RADWAG}\^.*",
        "underload": rf"{_RADWAG}v(?: .*)?",
        "busy": r"(?:SU?I?|CU?1) [IE]",
    },
    {"ES": _UNKNOWN_COMMAND},
    ignore=r"(?:SU?|CU?[01]) A",
)

# Its automatic formats 1 and 2. In motion, the second leaves its unit blank.
_RINSTRUM = r"\x02(?P<sign>[ -])(?P<value>[ \d.]{6}\d)"
RINSTRUM = Format(
    [
        rf"{_RINSTRUM}(?:[GN]|(?P<unstable>M))",
        rf"{_RINSTRUM}[GN](?P<unstable>[ M])[ Z][- \d](?P<unit>[ a-z]{{2}}[a-z])",
        rf"{_RINSTRUM}(?P<unstable>[GN])[ M][ Z][- \d]   ",
    ],
    {"overload": r"\x02.{8}O(?:.{6})?", "underload": r"\x02.{8}U(?:.{6})?"},
    {r"\x02.{8}E(?:.{6})?": "an error: see its display"},
)

# The mark is there only if its menu asks for it.
SHIMADZU = Format(
    [
        r"(?:(?P<stable>S)|(?P<unstable>U))?(?P<sign>[ -])"
        r"(?P<value>[ \d.]{7,8}\d|[ \d.]{6,8}\[\d\])(?P<unit>[a-z%][a-z ])"
    ],
    {"underload": r"[SU]? *- *[oO]L[ a-z]*", "overload": r"[SU]? +[oO]L[ a-z]*"},
)

# T-Scale, Gram, Kern's SFB and CAS, whose longer form has an id byte and a lamp byte.
ST_GS = Format(
    [
        rf"{_ST_OR_US},(?:(?P<gross>GS)|(?P<net>NT)|(?P<tare>TR))(?:,(?:.[\x80-\xff],)?)?"
        r"(?P<value>[-+ \d.]{5,11}\d),? {0,3}(?P<unit>[A-Za-z]{1,3}) {0,2}"
    ],
    _OL,
)

# After the unit comes a limit, a rank, or "d" for a gross. Other letters mark a total or the like.
_VIBRA = r"(?P<unit> G|KG|MG|CT|OZ|LB|PC| %)(?:[LGH1-5 ]|(?P<gross>d))"
VIBRA = Format(
    [
        r"(?P<sign>[-+ ])(?P<value>[ \d.]{7,8}|[ \d.]{6,7}/\d)"
        rf"{_VIBRA}(?:(?P<stable>S)|(?P<unstable>U)| )"
    ],
    faults={
        r"[-+ ].{10,12}E": "an error: see its display, and check for an overload",
        r"E\d\d": "{}, a refused command: use " + _STREAM,
    },
    ignore="A00",
)
