"""Which sheet of a workbook is which, and what is said of the others."""

from collections.abc import Mapping
from difflib import get_close_matches

from jaxroute.errors import InputError, note, suggest, warn
from jaxroute.io.spreadsheets.matrices import MATRICES, profile_role
from jaxroute.io.spreadsheets.traffic import TRAFFIC, is_traffic
from jaxroute.io.tables.cells.grid import Grid
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.units import without_unit, words_of
from jaxroute.io.tables.cells.values import holds_figure
from jaxroute.io.tables.columns.table import IGNORE

REQUIRED = ("docks", "customers", "vehicles")
_NAMES = {
    "docks": "dock depots depot cross_docks crossdocks hubs",
    "suppliers": "supplier vendors",
    "customers": "customer clients orders",
    "vehicles": "vehicle fleet vehicle_types",
    "trunks": "trunk",
    TRAFFIC: "network.traffic rush_hours verkehr",
    "settings": "setting parameters options",
    "distance": "distances distance_matrix network.distance",
    "duration": "durations duration_matrix network.duration travel_times",
}
# A sheet whose name only holds one of these words is taken if the workbook can then be read.
_WORDS = {
    "docks": "hub warehouse warehouses dc dcs bases terminals lager entrepots",
    "suppliers": "vendor collections collection pickups producers farms growers lieferanten fournisseurs",
    "customers": "order deliveries delivery drops stops jobs shipments stores shops outlets kunden auftrage clientes "
    "consignments consignment job sendungen",
    "vehicles": "trucks vans lorries fahrzeuge fuhrpark vehicules vehiculos flotte flota",
    "trunks": "trunking linehaul linehauls shuttles hauptlaufe",
    "distance": "miles km kilometres kilometers entfernungen",
    "duration": "minutes fahrzeiten",
}
_CELLS_SAMPLED = 2000


def sheets_by_role(grids: Mapping[str, Grid], mapped: Mapping[str, str], may_guess: bool = True) -> dict[str, str]:
    """The name of the sheet for each role. `mapped` is the user's word: sheet → role, or `ignore`."""
    found: dict[str, str] = {}
    for name, role in mapped.items():
        if name not in grids:
            raise InputError(f"sheets.{name}: there is no such sheet; {suggest(name, grids)}")
        if role not in (*_NAMES, IGNORE, profile_role(role)):
            raise InputError(f"sheets.{name}: {role!r} is no table; {suggest(role, [IGNORE, *_NAMES])}")
        if role != IGNORE and found.setdefault(role, name) != name:
            raise InputError(f"sheets.{name}: {found[role]!r} gives the {role} already; put them in one sheet")
    free = sorted((name for name in grids if name not in mapped), key=lambda name: _key(name) not in _NAMES)
    for role, names in _NAMES.items():
        known = {_key(word) for word in (role, *names.split())}
        measure = MATRICES.get(role)
        for name in free:
            is_named = "".join(without_unit(words_of(name), measure)[0] if measure else words_of(name)) in known
            if is_named and (role != TRAFFIC or is_traffic(grids[name])):
                found.setdefault(role, name)
    for name in (name for name in free if name not in found.values() and _suits(grids[name], "distance")):
        if own := profile_role(name):
            found.setdefault(own, name)
    for role in (role for role in _WORDS if role not in found and (may_guess or role in REQUIRED)):
        words = {role, *_NAMES[role].split(), *_WORDS[role].split()}
        fitting = [
            name
            for name in free
            if name not in found.values() and words & set(words_of(name)) and _suits(grids[name], role)
        ]
        if len(fitting) == 1:
            found[role] = fitting[0]
            note(f"the sheet {fitting[0]!r} is taken for the {role}")
    return found


def _suits(grid: Grid, role: str) -> bool:
    """A matrix has three rows and columns at least: the minutes of a meeting don't."""
    return len(grid.rows) > 2 and len(grid.rows[-1][1]) > 2 if role in MATRICES else bool(grid.rows)


def _key(name: str) -> str:
    return "".join(words_of(name))


def report_unread(name: str, grid: Grid, may_map: bool = True) -> None:
    cells = [cell for _, cells in grid.rows[:_CELLS_SAMPLED] for cell in cells[:50] if cell is not None]
    numerals = Numerals((), ".")
    roles = {_key(word): role for role in _NAMES for word in f"{role} {_NAMES[role]} {_WORDS.get(role, '')}".split()}
    close = get_close_matches(_key(name), roles, n=1, cutoff=0.75)
    if close and roles[close[0]] == TRAFFIC and grid.rows and not is_traffic(grid):
        warn(f"the sheet {name!r} is not read; for speeds through the day, give it the columns starts and speed_factor")
    elif cells and (close or any(holds_figure(cell, numerals) for cell in cells)):
        role = roles[close[0]] if close else "its table, such as customers"
        remedy = f'set "sheets.{name}" to {role}, or to ignore' if may_map else "link its table to this file"
        warn(f"the sheet {name!r} is not read; if it should count, make it the only one named as {role}, or {remedy}")
    elif cells:
        note(f"the sheet {name!r} holds only text, and is not read")
