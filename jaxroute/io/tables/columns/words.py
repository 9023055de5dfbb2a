"""Single words that tell what a header or a cell is about, where it names no field."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words that leave a header's meaning as it is, as in `Delivery window start` or `Total weight`.
FILLERS = _words("delivery order customer stop site depot supplier vehicle truck total time est estimated clock of the")
PROSE = _words("note notes comment comments remark remarks instruction instructions message description")
# A header with one of these holds a label for people, even if its cells are digits.
LABELS = (PROSE - {"message", "description"}) | _words(
    "no nr ref reference id code phone telephone tel mobile fax zip zipcode postcode postal plz invoice po sku "
    "barcode account house registration plate address"
)
CONTACTS = _words("phone telephone tel mobile fax email contact")
NUMBERED_THINGS = _words("order customer client invoice delivery shipment job tracking vehicle store street door")
NOT_A_LOAD = _words("per each unit max limit tare price cost money average avg return returns")
PLATES = _words("registration reg rego plate kennzeichen immatriculation")
TOTALS = _words("total totals sum subtotal grandtotal gesamt summe totale totaal razem suma итого 合计 总计 合計")
# Commodities that are really other measures of one load.
SIZES = _words("volume vol cube m3 cbm pallets pallet cages boxes cases cartons litres liters pieces units ldm")

COLLECTIONS = _words(
    "collection collections collect collected coll pickup pickups pick uplift return returns empties backhaul "
    "abholung retoure collecte enlevement recogida ritiro"
)
ORIGINS = _words(
    "consignor consigner sender shipper origin source supplier vendor producer absender versender lieferant "
    "expediteur remitente"
)
# In a consignment's row, what says that a header is about where its goods come from, or about where they go.
PICKUP_SIDE = ORIGINS | _words("collection collect coll pickup pick up abholung collecte enlevement recogida ritiro")
DELIVERY_SIDE = _words(
    "deliver del drop dropoff off destination dest consignee receiver recipient zustellung livraison"
)
VEHICLES = _words("vehicle vehicles van truck lorry trailer driver fahrzeug lkw fahrer vehicule camion vehiculo")
NEEDS = _words(
    "need needs needed require requires required requirement requirements equipment access restriction restrictions "
    "temperature temp chilled frozen hazardous hazmat adr handling priority skill skills"
)
STATUSES = _words("status availability statut estado stato zustand")
OBLIGATIONS, OPTIONS = _words("required mandatory must compulsory obligatory"), _words("optional skippable")
DRIVING, BREAKS = _words("driving drive wheel tacho lenkzeit"), _words("break breaks rest lunch pause")

# Times under a header with one of these are when nobody may come. German joins its words, so those are stems.
DENIALS = BREAKS | _words(
    "no not non never dont cannot cant shut closed closure ban bans banned curfew embargo restricted restriction "
    "restrictions blackout blocked block avoid except excluded exclude excluding exclusion unavailable forbidden "
    "prohibited quiet peak rush busy school siesta downtime outside kein keine nicht pas sans ferme interdit "
    "interdiction cerrado prohibido chiuso divieto geen gesloten"
)
DENYING_STEMS = ("sperr", "pause", "ruhe", "verbot", "geschlossen", "mittag", "lunch")
INVERSIONS = _words("outside before after earlier later than")  # a denial with one of these says when they may come
FIRSTS, SECONDS = _words("1 first 1st am morning"), _words("2 second 2nd pm afternoon evening")  # of two windows
RECORDS = _words("eta etd actual planned ordered created received placed arrived departed last updated")
COMPLETIONS = _words("finish finished complete completed done leave gone depart unloaded")  # with `by`
_FLEET = VEHICLES | {"shift"}
# For each table, whose times are not its own.
OTHERS = {
    "customers": COLLECTIONS | ORIGINS | _FLEET | _words("depot hub dispatch despatch"),
    "suppliers": _FLEET | _words("delivery deliveries deliver customer consignee depot hub"),
    "docks": _words("customer supplier driver office"),
    "vehicles": _words("customer supplier"),
    "trunks": _words("customer supplier"),
}
STARTS = _words("from start starts begin after open opens opening earliest ready von ab debut desde dalle")
ENDS = _words("to end ends until till by before close closes closing shuts latest due bis fin hasta alle")
# A header that has only such words is about a window for certain.
WINDOWS = (STARTS | ENDS | FILLERS | COLLECTIONS) | _words(
    "window windows slot slots timeslot hours hrs times deliver deliveries drop arrive arrival receiving goods in "
    "booking booked appointment requested preferred agreed allowed accepts available store shop at between per and "
    "when heure heures horaire horaires livraison de hora horario entrega orario consegna lieferzeit lieferfenster "
    "anlieferung anlieferzeit annahme warenannahme uhrzeit zeit tijdvenster venster"
)

# What a cell or the header of a yes/no column says of its row. Anywhere in a row, the first kind counts.
CALLED_OFF = (
    "cancelled, canceled, cancel, void, voided, on hold, postponed, do not deliver, vor, off road, off the road, "
    "out of service, broken down, in workshop, sorn, storniert, storno, annule, annulee, cancelado, anulado, annullato"
)
IN_ORDER = (
    "ok, okay, confirmed, active, available, open, new, ready, live, released, approved, booked, planned, scheduled, "
    "picked, packed, accepted, in service, in use, on road, on the road, operational, roadworthy, yes, y, true, "
    "include, deliver, aktiv, offen, bestatigt, verfugbar, confirme, actif, disponible, activo, confirmado"
)
