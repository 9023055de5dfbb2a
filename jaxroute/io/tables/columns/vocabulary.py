"""The one table of fields: what people and other solvers call each, its unit, and the values that are plausible."""

import math
from dataclasses import dataclass

from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.units import Measure


@dataclass(frozen=True, eq=False)
class Term:
    """A field, or a column that gives several. In each list of headers, an earlier one beats a later one."""

    field: str
    measure: Measure
    names: str = ""  # taken whatever the column holds
    guesses: str = ""  # taken if the cells fit
    hints: str = ""  # vague words: taken only if the cells speak for it, or with a note
    plausible: tuple[float, float] = (-math.inf, math.inf)
    doubt: str = ""  # what a value outside that range suggests


PICKUP = "pickup_"  # before a supplier's field, where that stands in a customer's row
SECOND = "second_"  # before a part of a second window
ANY_WEIGHT = "*"  # among the guesses: the one header with a unit of mass

_KILOGRAMS = "are the weights in kg? Use tonnes, or name the unit in the header, as in `{field} (kg)`"
_OTHER_UNIT = "is it in another unit? Name that in the header, as in `{field} (%s)`"

_STARTS = (
    "earliest earliest_time earliest_arrival earliest_start ready ready_time window_start window_from window_open "
    "window_opens window_begin start_window tw_start tw_early tw_open tw_from tw_begin tw_min opens open opening "
    "opening_time opens_at open_at open_from available_from not_before no_earlier_than deliver_after deliver_from "
    "slot_start slot_from fruhestens fruheste zeitfenster_von offnet ouverture apertura 最早 最早时间"
)
_ENDS = (
    "latest latest_time latest_arrival latest_start due due_time due_date due_by deadline window_end window_to "
    "window_close window_closes window_until end_window tw_end tw_late tw_close tw_to tw_max closes close closing "
    "closing_time closes_at close_at open_until open_to available_to available_until not_after no_later_than "
    "deliver_by deliver_before arrive_by required_by needed_by cut_off slot_end slot_to spatestens spateste "
    "zeitfenster_bis schliesst fermeture cierre 最晚 最晚时间"
)
_START_HINTS = "from start begin after von ab de debut desde dalle van od"
_END_HINTS = "to end until till by before finish bis a fin hasta alle tot do"
_WEIGHTS = (
    "weight gross_weight mass tonnage net_weight wt wgt gewicht poids peso waga masa vikt vekt вес 重量 "
    f"load {ANY_WEIGHT}"
)
_QUANTITIES = "quantity qty amount menge quantite cantidad"
_SITE_NOUNS = "site location place"
_NUMBERS = "no number nr num ref reference"


def _identifier(nouns: str, others: str = "", hints: str = "") -> Term:
    """A word for the id beats the name, which beats the table's own noun, which beats a bare number."""
    own, more = nouns.split(), others.split()
    names = [*(f"{noun}_id" for noun in own), "name", "code", *own]
    names += [f"{noun}_{word}" for word in ("name", "code", *_NUMBERS.split()) for noun in own]
    names += [f"{noun}{word}" for word in ("_id", "_name", "", "_code", "_no", "_number") for noun in more]
    return Term(
        "id", units.NAME, " ".join(names), hints=f"{_NUMBERS} {hints} type customer supplier depot dock vehicle"
    )


_POSITION = (
    Term("x", units.DISTANCE, "x_coord x_coordinate easting", "coord_x pos_x x_pos x_position"),
    Term("y", units.DISTANCE, "y_coord y_coordinate northing", "coord_y pos_y y_pos y_position"),
    Term("lat", units.DEGREES, "latitude", "gps_lat gps_latitude geo_lat breite breitengrad latitud latitudine 纬度"),
    Term(
        "lon",
        units.DEGREES,
        "longitude lng long",
        "gps_lon gps_lng gps_long gps_longitude geo_lon lange langengrad longitud longitudine 经度",
    ),
    Term(
        "position",
        units.POSITION,
        guesses="lat_lon lat_lng lat_long latitude_longitude lat_per_lon lat_per_lng lat_per_long coordinates coords "
        "gps gps_coordinates geolocation location",
    ),
    Term("elevation", units.LENGTH, "altitude", plausible=(-500, 6000), doubt=_OTHER_UNIT % "ft"),
)
_WINDOW = Term(
    "window",
    units.WINDOW,
    guesses="time_window tw slot time_slot hours opening_hours opening_times open_hours operating_hours "
    "receiving_hours business_hours times time from_to between zeitfenster offnungszeiten creneau horario 时间窗",
)
_HOURS = (
    Term("earliest", units.MOMENT, "earliest_time ready_time window_start tw_start", _STARTS, _START_HINTS),
    Term("latest", units.MOMENT, "latest_time due_time due_date deadline window_end tw_end", _ENDS, _END_HINTS),
    _WINDOW,
)
_CLOSED = Term("closed", units.PERIODS, guesses="closed_periods closed_hours closed_times closed_for_lunch")
_SETUP = Term(
    "setup",
    units.DURATION,
    guesses="set_up parking_time parking_minutes gate_time check_in_time rustzeit",
    plausible=(0, 240),
    doubt=_OTHER_UNIT % "s",
)
# Columns that are no field, but give a part of one: see `rows.hours`.
_PARTS_OF_HOURS = (
    Term(f"{SECOND}window", units.WINDOW),
    *(Term(field, units.MOMENT) for field in (f"{SECOND}earliest", f"{SECOND}latest", "closed_from", "closed_until")),
    Term("finish_by", units.MOMENT, guesses="finished_by complete_by completed_by done_by leave_by latest_finish"),
)
_BREAKS = "break lunch lunch_break meal_break rest_break driver_break drivers_break pause mittagspause"


def _of_a_break(field: str, measure: Measure, *forms: str) -> Term:
    return Term(field, measure, guesses=" ".join(form % word for form in forms for word in _BREAKS.split()))


_SERVICE = Term(
    "service",
    units.DURATION,
    "service_time service_minutes",
    "service_duration unload unloading offload offloading loading load_time dwell stop_time stop_duration drop_time "
    "time_at_stop time_on_site on_site at_stop per_stop handling visit_time visit_duration duration tip "
    "standzeit entladezeit ladezeit servicezeit duree descarga 服务时间",
    plausible=(0, 240),
    doubt=_OTHER_UNIT % "s",
)
_COMMODITY = Term("commodity", units.NAME, guesses="product goods material item sku")
_NEEDED_SKILLS = Term(
    "skills",
    units.NAMES,
    "skill required_skills skills_required",
    "skills_needed required_equipment equipment_required equipment_needed vehicle_requirements vehicle_needs",
    "needs requires requirements equipment access",
)
_DOCKS = "depot_id dock_id depot_name hub warehouse dc lager"
_HANDED_BACK = "%s_back %s_returned %s_to_collect %s_to_return empty_%s return_%s returns_%s returned_%s collect_%s"
_SPACES = {
    "pallets": "pallets pallet plts pal paletten palettes palets pallet_spaces pallet_places stellplatze",
    "volume": "volume vol cube m3 cbm ft3 litres liters volumen",
    "cages": "cages roll_cages rollcages rollcontainer",
}


def _spaces(*forms: str, field: str = "space") -> tuple[Term, ...]:
    """Any kind by its full name, and the usual ones by the headers that these `forms` make of their words."""
    usual = (
        Term(
            f"{field}.{kind}",
            units.VOLUME if kind == "volume" else units.NUMBER,
            guesses=" ".join(form % word for form in forms for word in words.split()),
        )
        for kind, words in _SPACES.items()
    )
    return Term(field, units.NUMBER), *usual


def _at_pickup(*terms: Term) -> tuple[Term, ...]:
    """A supplier's fields, in its consignment's own row. See `headers` for what else they may be called."""
    return tuple(Term(PICKUP + term.field, term.measure) for term in terms)


def _door_time(field: str, verbs: str, others: str) -> Term:
    forms = ("%s_time", "%s_minutes", "%s_duration", "%s_time_per_vehicle", "%s_time_per_truck", "time_to_%s", "%s")
    guesses = " ".join(form % verb for form in forms for verb in verbs.split())
    return Term(field, units.DURATION, guesses=f"{guesses} {others}", plausible=(0, 240), doubt=_OTHER_UNIT % "s")


TERMS: dict[str, tuple[Term, ...]] = {
    "docks": (
        _identifier("dock depot site", "hub warehouse dc cross_dock facility branch base terminal location lager"),
        *_POSITION,
        Term("inbound_doors", units.COUNT, guesses="in_doors doors_in inbound_bays receiving_doors unloading_bays"),
        Term(
            "outbound_doors",
            units.COUNT,
            guesses="out_doors doors_out outbound_bays shipping_doors dispatch_doors loading_doors loading_bays",
            hints="doors bays dock_doors number_of_doors no_of_doors gates tore",
        ),
        Term("door_spacing", units.LENGTH, plausible=(0, 200), doubt="is it in metres?"),
        Term("width", units.LENGTH, guesses="dock_width", plausible=(0, 1000), doubt="is it in metres?"),
        Term("opens", units.MOMENT, "open opening opening_time", _STARTS, _START_HINTS),
        Term("closes", units.MOMENT, "close closing closing_time", _ENDS, _END_HINTS),
        _WINDOW,
        Term("transfer_time", units.DURATION, guesses="transfer", plausible=(0, 720), doubt=_OTHER_UNIT % "s"),
        _door_time("load_time", "load loading", "ladezeit beladezeit beladung chargement"),
        _door_time("unload_time", "unload unloading offload offloading", "entladezeit entladung dechargement descarga"),
    ),
    "suppliers": (
        _identifier(
            "supplier site", f"vendor producer farm grower shipper company lieferant fournisseur {_SITE_NOUNS}"
        ),
        *_POSITION,
        Term("supply", units.MASS, "tonnes", f"available stock {_WEIGHTS}", _QUANTITIES),
        _COMMODITY,
        *_HOURS,
        _SERVICE,
        _NEEDED_SKILLS,
        _CLOSED,
        _SETUP,
        *_PARTS_OF_HOURS,
    ),
    "customers": (
        _identifier(
            "customer site",
            "client cust store shop outlet account consignee recipient ship_to deliver_to company kunde cliente klient "
            "客户 stop location place destination",
            "order order_id order_no order_number order_ref job job_id job_no shipment shipment_id delivery_id "
            "consignment consignment_id consignment_no consignment_number consignment_ref con_no job_ref job_number "
            "waybill waybill_no receiver address",
        ),
        *_POSITION,
        Term("demand", units.MASS, "tonnes", f"bedarf 需求 {_WEIGHTS}", _QUANTITIES),
        Term("demand_low", units.MASS, guesses="low_demand lowest_demand demand_min min_demand minimum_demand"),
        Term("demand_high", units.MASS, guesses="high_demand highest_demand demand_max max_demand maximum_demand"),
        _COMMODITY,
        *_HOURS,
        _SERVICE,
        Term(
            "skip_cost",
            units.PRICE,
            guesses="skip_penalty drop_penalty prize unserved_cost cost_if_skipped cost_if_unserved "
            "cost_if_not_delivered missed_delivery_cost outsourcing_cost courier_cost carrier_cost",
        ),
        *_spaces("%s", "no_of_%s", "number_of_%s", "num_%s", "%s_count", "%s_qty", "qty_%s", "demand_%s", "load_%s"),
        _NEEDED_SKILLS,
        Term("dock", units.NAME, guesses="from_depot from_dock ship_from served_from", hints=f"depot {_DOCKS}"),
        Term(
            "release",
            units.MOMENT,
            guesses="release_time released released_at goods_ready goods_ready_at goods_available picked_by packed_by",
        ),
        Term(
            "supplier",
            units.NAME,
            guesses="supplier_id supplier_name consignor consigner consignor_name sender sender_name shipper "
            "shipper_name absender versender expediteur remitente",
            hints="origin source vendor from",
        ),
        Term(
            "vehicle",
            units.NAME,
            guesses="usual_vehicle usual_van usual_truck vehicle_id vehicle_type fixed_vehicle assigned_vehicle "
            "required_vehicle vehicle_required vehicle_needed",
            hints="van truck lorry fahrzeug vehicule vehiculo",
        ),
        Term(
            "collect",
            units.MASS,
            guesses="collect_weight return_weight returns_weight empties_weight backhaul_weight weight_back "
            "weight_to_collect",
            hints="returns return back empties backhaul collection collections to_collect uplift retoure leergut",
        ),
        *_spaces(*_HANDED_BACK.split(), field="collect_space"),
        _CLOSED,
        _SETUP,
        *_PARTS_OF_HOURS,
        *_at_pickup(*_POSITION, *_HOURS, _SERVICE, _CLOSED, _SETUP),
    ),
    "vehicles": (
        _identifier(
            "vehicle",
            "vehicle_type type truck truck_type van lorry model fahrzeug vehicule vehiculo registration reg plate",
            "class description",
        ),
        Term(
            "capacity",
            units.MASS,
            "payload",
            "max_payload max_load load_capacity weight_capacity capacity_weight max_capacity payload_capacity "
            "carrying_capacity load_limit cap carries nutzlast kapazitat charge_utile capacite capacidad portata 载重",
            "max_weight weight_limit load tonnes kg",
            (0, 100),
            _KILOGRAMS,
        ),
        Term("role", units.ROLE, guesses="type use usage used_for purpose duty kind job task function category"),
        Term(
            "speed",
            units.SPEED,
            guesses="average_speed avg_speed mean_speed velocity geschwindigkeit vitesse velocidad kmh mph avg average",
            plausible=(3, 200),
            doubt=_OTHER_UNIT % "m/s",
        ),
        Term(
            "fixed_cost",
            units.PRICE,
            guesses="fixed fixed_costs cost_per_day per_day daily_cost daily_rate day_rate day_cost rate_per_day "
            "fixed_cost_per_day cost_per_trip cost_per_route cost_per_use cost_per_vehicle cost_fixed dispatch_cost "
            "standing_cost hire hire_per_day fixkosten cout_fixe coste_fijo",
        ),
        Term(
            "distance_cost",
            units.PRICE_PER_DISTANCE,
            "cost_per_km",
            "cost_per per rate_per price_per running_cost running_cost_per variable_cost variable_cost_per "
            "distance_cost_per unit_distance_cost km_cost km_rate mile_cost mile_rate kosten_pro kosten_per cout_par",
        ),
        Term(
            "count",
            units.COUNT,
            guesses="available num_available number_available no_available number_of_vehicles no_of_vehicles "
            "num_vehicles vehicle_count fleet_size how_many in_fleet quantity qty anzahl nombre cantidad 数量",
            hints="number no num nr units amount vehicles trucks vans owned",
        ),
        Term(
            "dock",
            units.NAME,
            "depot home_dock",
            f"home_depot home base based_at home_base start_depot {_DOCKS} site branch location start_location",
        ),
        Term(
            "max_duration",
            units.DURATION,
            guesses="max_hours max_minutes max_time maximum_hours max_hrs max_route_time max_route_duration max_shift "
            "max_shift_length max_working_time max_working_hours max_work_time max_hours_per_day shift_length "
            "shift_duration shift_hours working_hours hours_per_day time_limit hours schichtdauer "
            "driver_hours drivers_hours duty_hours duty_time max_duty max_duty_hours",
            plausible=(25, math.inf),
            doubt="is it in hours? Write minutes or 9:00, or name the unit in the header, as in `{field} (h)`",
        ),
        Term(
            "curb_weight",
            units.MASS,
            "kerb_weight",
            "empty_weight tare tare_weight unladen_weight leergewicht",
            plausible=(0, 100),
            doubt=_KILOGRAMS,
        ),
        Term("frontal_area", units.AREA, plausible=(0, 25), doubt=_OTHER_UNIT % "sq ft"),
        Term("drag_coefficient", units.NUMBER, guesses="drag cd", plausible=(0, 3), doubt="a van's is about 0.7"),
        Term(
            "hourly_cost",
            units.PRICE,
            "cost_per_hour",
            "per_hour per_hr per_h cost_per_hr cost_per_h hourly hourly_rate hourly_wage hourly_pay rate_per_hour "
            "wage_per_hour wage_per_h pay_per_hour driver_cost_per_hour driver_per_hour driver_per_h stundenlohn "
            "stundensatz kosten_pro_stunde cout_horaire",
            "wage wages",
        ),
        Term(
            "max_distance",
            units.DISTANCE,
            guesses="max_km max_miles max_mi maximum_distance distance_limit km_limit max_range range reichweite",
            plausible=(0, 5000),
            doubt=_OTHER_UNIT % "m",
        ),
        Term("max_stops", units.COUNT, guesses="maximum_stops max_drops max_orders max_tasks max_jobs stop_limit"),
        Term("skills", units.NAMES, "skill", "capabilities equipment features"),
        *_spaces("%s", "max_%s", "capacity_%s", "%s_capacity", "load_%s", "no_of_%s"),
        Term(
            "starts",
            units.MOMENT,
            guesses="shift_start shift_starts start_of_shift shift_begin shift_from start_time earliest_start "
            "available_from tw_early schichtbeginn",
            hints=_START_HINTS,
        ),
        Term(
            "ends",
            units.MOMENT,
            guesses="shift_end shift_ends end_of_shift shift_finish shift_to end_time finish_time latest_end back_by "
            "available_to available_until tw_late schichtende",
            hints=_END_HINTS,
        ),
        Term(
            "window",
            units.WINDOW,
            guesses="shift shift_times shift_hours working_hours hours time_window schicht driver_hours drivers_hours",
        ),
        Term(
            "trips",
            units.COUNT,
            guesses="max_trips trips_per_day max_trips_per_day no_of_trips number_of_trips runs_per_day max_runs",
        ),
        Term(
            "reload_time",
            units.DURATION,
            guesses="reload reloading turnaround turn_around",
            plausible=(0, 240),
            doubt=_OTHER_UNIT % "s",
        ),
        Term(
            "returns",
            units.FLAG,
            guesses="returns_to_depot return_to_depot returns_to_base return_to_base returns_to_dock round_trip",
        ),
        _of_a_break("breaks", units.BREAKS, "%s", "%ss"),
        _of_a_break("break_window", units.WINDOW, "%s_window", "%s_between", "%s_slot", "%s"),
        _of_a_break("break_minutes", units.DURATION, "%s_length", "%s_duration", "%s", "length_of_%s", "%sndauer"),
        _of_a_break(
            "break_earliest",
            units.MOMENT,
            "%s_earliest",
            "earliest_%s",
            "%s_from",
            "%s_start",
            "%s_at",
            "%s_window_start",
        ),
        _of_a_break(
            "break_latest",
            units.MOMENT,
            "%s_latest",
            "latest_%s",
            "%s_to",
            "%s_until",
            "%s_by",
            "%s_end",
            "%s_window_end",
        ),
        Term(
            "max_driving",
            units.DURATION,
            guesses="maximum_driving max_drive max_continuous_driving continuous_driving driving_before_break "
            "driving_between_breaks break_after rest_after driving_limit lenkzeit max_lenkzeit",
            plausible=(30, 480),
            doubt="it is the driving between two rests, not a day's; name any other unit, as in `{field} (h)`",
        ),
        Term("rest", units.DURATION, guesses="rest_length rest_duration rest_period"),
        Term("profile", units.NAME, guesses="road_profile routing_profile"),
        Term(
            "time_factor",
            units.NUMBER,
            guesses="travel_factor duration_factor",
            plausible=(0.2, 5),
            doubt="a lorry's is about 1.2",
        ),
    ),
    "trunks": (
        _identifier("trunk", "linehaul line_haul run shuttle service route"),
        Term(
            "start", units.NAME, "from origin", "from_depot from_dock from_hub start_depot start_dock origin_depot von"
        ),
        Term("end", units.NAME, "to destination", "to_depot to_dock to_hub end_depot end_dock destination_depot nach"),
        Term("departs", units.MOMENT, "departure depart", "leaves leave dep etd cut_off abfahrt"),
        Term("arrives", units.MOMENT, "arrival arrive", "arr eta due ankunft"),
        Term("capacity", units.MASS, "payload", "max_payload max_load max_weight nutzlast", "", (0, 100), _KILOGRAMS),
        *_spaces("%s", "max_%s", "capacity_%s", "%s_capacity", "no_of_%s"),
        Term("cost", units.PRICE, guesses="price rate fixed_cost cost_per_run cost_per_trip charge kosten"),
    ),
    "traffic": (
        Term("starts", units.MOMENT, "start from start_time", "begins begin time von ab beginn"),
        Term("ends", units.MOMENT, "end to until end_time", "till bis ende"),
        Term("speed_factor", units.NUMBER, "factor", "relative_speed speed_share share_of_speed faktor"),
    ),
}

# Their own names count only as guesses: workbooks had such columns for other things before there were these fields.
LATER_FIELDS = ("closed", "setup", "breaks", "max_driving", "rest", "profile", "time_factor")

# The two ends of a table's window.
EDGES = {
    "customers": ("earliest", "latest"),
    "suppliers": ("earliest", "latest"),
    "docks": ("opens", "closes"),
    "vehicles": ("starts", "ends"),
    "trunks": ("departs", "arrives"),
}


def term_of(table: str, field: str) -> Term:
    """That of `space.volume`, or else that of `space`."""
    return next(term for name in (field, field.partition(".")[0]) for term in TERMS[table] if term.field == name)
