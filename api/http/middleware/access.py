"""Who may use which route. One that is not listed here is open to no one."""

import re
from typing import Literal

from daq.office import ROLES, Account, Role

Need = Role | Literal["anyone"]
_COMMANDS = (
    "capture",
    "reweigh",
    "entries",
    "amendments",
    "discard",
    "abandon",
    "finish",
    "resume",
)
# Anyone may load these: they give only the page's HTML, which holds no data.
VIEWS = (
    "/",
    "/bench/{id}",
    "/oven",
    "/new",
    "/samples",
    "/prepare",
    "/labels",
    "/import",
    "/tests",
    "/tests/{id}",
    "/projects",
    "/lots",
    "/lots/{id:path}",
    "/login",
    "/password",
    "/equipment",
    "/equipment/{item:path}",
    "/maxima",
    "/settings",
    "/settings/{part}",
    "/setup",
    "/setup/{part}",
)
_SETTINGS = ("logo", "backup", "users", "users/change", "users/remove")
_UPKEEP = ("work", "weigh", "calibrate")
_RECORDS = ("restore", "reviewed", "clock")
_TRIALS = ("listen", "load", "learn", "survey", "prove")
_VALIDATION = ("validation", "validation/load", "validation/again")
_OFFICE = (
    "tests",
    "lots",
    "choices",
    "field-sheet.pdf",
    "signing",
    "sent",
    "owed",
    "period.{kind}",
)
_EXPORTS = ("export.csv", "export.xlsx", "export.ags")
_DOCUMENTS = (
    *(
        f"tests/{{test_id}}/{name}"
        for name in ("report.pdf", "reports/{number}.pdf", "plot.svg", *_EXPORTS)
    ),
    *(
        "lots",
        "lots/{lot:path}",
        "lots/{lot:path}/report.pdf",
        "lots/{lot:path}/pack.pdf",
        "lots/{lot:path}/reports/{number}.pdf",
        "lots/{lot:path}/plot.svg",
        *_EXPORTS,
    ),
)
RULES: dict[tuple[str, str], Need] = {
    ("GET", "/api/v1/stations/{station_id}"): "viewer",
    ("GET", "/api/v1/stations"): "viewer",
    ("GET", "/api/v1/health"): "anyone",
    ("GET", "/api/v1/session"): "anyone",
    ("POST", "/api/v1/login"): "anyone",
    ("POST", "/api/v1/logout"): "anyone",
    ("POST", "/api/v1/calc"): "viewer",
    ("POST", "/api/v1/calc/figures"): "viewer",
    ("GET", "/api/v1/tests"): "viewer",
    ("GET", "/api/v1/tests/{test_id}"): "viewer",
    ("GET", "/api/v1/events"): "viewer",
    ("GET", "/api/v1/events/stream"): "viewer",
    ("GET", "/api/v1/queue"): "viewer",
    ("GET", "/api/v1/summary"): "viewer",
    ("GET", "/metrics"): "viewer",
    ("GET", "/api/v1/barcode.svg"): "viewer",
    ("POST", "/api/v1/tests"): "technician",
    ("POST", "/api/v1/samples"): "technician",
    ("POST", "/api/v1/samples/paste"): "technician",
    ("POST", "/api/v1/samples/doubts"): "technician",
    ("POST", "/api/v1/scans"): "technician",
    ("POST", "/api/v1/imports"): "technician",
    ("POST", "/api/v1/imports/read"): "technician",
    ("POST", "/api/v1/stations/{station_id}/weighing"): "technician",
    **{("POST", f"/api/v1/tests/{{test_id}}/{name}"): "technician" for name in _COMMANDS},
    ("POST", "/api/v1/tests/{test_id}/approve"): "signatory",
    **{("GET", f"/api/v1/{path}"): "viewer" for path in _DOCUMENTS},
    ("POST", "/api/v1/tests/{test_id}/take-reference-moisture"): "signatory",
    ("POST", "/api/v1/lots/{lot:path}/approve"): "signatory",
    ("POST", "/api/v1/lots/{lot:path}/exclusions"): "signatory",
    ("POST", "/api/v1/lots/{lot:path}/retests"): "signatory",
    **{("GET", f"/api/v1/office/{name}"): "viewer" for name in _OFFICE},
    **{("POST", f"/api/v1/office/{name}"): "technician" for name in ("open", "draw", "sent")},
    ("POST", "/api/v1/office/project"): "signatory",
    ("POST", "/api/v1/lots/{lot:path}"): "signatory",
    ("GET", "/api/v1/lab"): "viewer",
    ("GET", "/api/v1/upkeep"): "viewer",
    ("GET", "/api/v1/records"): "viewer",
    ("GET", "/api/v1/records/lost-report.pdf"): "viewer",
    ("GET", "/api/v1/records/validation.pdf"): "viewer",
    ("POST", "/api/v1/balance-checks"): "technician",
    ("POST", "/api/v1/gauge-checks"): "technician",
    ("GET", "/api/v1/equipment/history"): "viewer",
    ("GET", "/api/v1/maxima"): "viewer",
    ("POST", "/api/v1/equipment/{balance}/weighing"): "technician",
    ("POST", "/api/v1/maxima/{test_id}/last-day"): "signatory",
    ("POST", "/api/v1/maxima/{test_id}/update"): "technician",
    ("POST", "/api/v1/oversize/none"): "technician",
    ("POST", "/api/v1/samples/preview"): "technician",
    ("POST", "/api/v1/tests/{test_id}/carry-over"): "technician",
    ("POST", "/api/v1/password"): "viewer",
    ("GET", "/api/v1/settings"): "manager",
    ("POST", "/api/v1/settings"): "manager",
    **{
        ("GET", f"/api/v1/settings/{name}"): "manager"
        for name in ("ports", "readings", "users", "copies", "validation")
    },
    **{
        ("POST", f"/api/v1/settings/{name}"): "manager"
        for name in (*_SETTINGS, *_RECORDS, *_TRIALS, *_UPKEEP, *_VALIDATION)
    },
    ("POST", "/demo/{action}"): "technician",
    **{
        ("GET", path): "anyone"
        for path in (*VIEWS, "/static/{name:path}", "/docs", "/openapi.json")
    },
}


def _pattern(template: str) -> re.Pattern[str]:
    parts = re.split(r"(\{[^}]*\})", template)
    wild = (".+" if part.endswith(":path}") else "[^/]+" for part in parts[1::2])
    return re.compile("".join(re.escape(text) + next(wild, "") for text in parts[::2]), re.DOTALL)


_PATTERNS = [(method, _pattern(path), need) for (method, path), need in RULES.items()]


def need_of(method: str, path: str) -> Need | None:
    if need := RULES.get((method, path)):
        return need
    return next((n for m, pattern, n in _PATTERNS if m == method and pattern.fullmatch(path)), None)


def methods_of(path: str) -> list[str]:
    methods = {method for method, pattern, _ in _PATTERNS if pattern.fullmatch(path)}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)


def may(account: Account, need: Role) -> bool:
    return ROLES.index(account.role) >= ROLES.index(need)
