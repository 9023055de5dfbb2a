"""Each primitive, in every form, against plain Python."""

import itertools
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxroute.search import kernel
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.kernel.form import LANES, Form, traced_as
from jaxroute.search.problem.segments import DurationSegment, merge

pytestmark = pytest.mark.kernel
SIZE, CASES = 40, 50


@pytest.fixture(params=[Form.PLAIN, Form.PARALLEL], ids=lambda form: form.name)
def check(request):
    """Compares `function` with `expected` on arguments that `draw` makes."""

    def check(function, expected, draw):
        random = np.random.default_rng(0)
        cases = [jax.tree.map(lambda leaf: np.asarray(jnp.asarray(leaf)), draw(random)) for _ in range(CASES)]
        with traced_as(request.param):
            if request.param is Form.PARALLEL:
                batch = jax.tree.map(lambda *leaves: np.stack(leaves), *cases)
                results = jax.jit(jax.vmap(lambda *arguments: function(*arguments), axis_name=LANES))(*batch)
                found = [jax.tree.map(lambda leaf, lane=lane: np.asarray(leaf)[lane], results) for lane in range(CASES)]
            else:
                compiled = jax.jit(lambda *arguments: function(*arguments))
                found = [compiled(*case) for case in cases]
        for case, result in zip(cases, found):
            assert jax.tree.map(lambda leaf: np.asarray(leaf).tolist(), result) == expected(*case)

    return check


def depths(random):
    starts = np.flatnonzero(np.append(True, random.random(SIZE - 1) < random.choice([0, 0.2])))
    return np.arange(SIZE) - starts[np.searchsorted(starts, np.arange(SIZE), side="right") - 1]


@pytest.mark.parametrize("backwards", [False, True])
def test_a_scan_of_spans_gives_the_clock_of_a_drive(check, backwards):
    way = slice(None, None, -1 if backwards else 1)

    def draw(random):
        low = random.integers(0, 500, SIZE).astype(float)
        return (
            random.integers(0, 30, SIZE).astype(float),
            low,
            np.where(random.random(SIZE) < 0.5, low + 40, NEVER),
            depths(random)[way],
        )

    def driven(*columns):
        clocks = []
        for busy, low, high, depth in zip(*(column[way].tolist() for column in columns)):
            clocks.append(min(max((clocks[-1] if depth else 7) + busy, low), high))
        return clocks[way]

    check(
        lambda *columns: kernel.scan_along(merge, DurationSegment(*columns[:3], None), columns[3], backwards).after(7),
        driven,
        draw,
    )


def test_sums_along_routes(check):
    check(
        lambda values, depth: kernel.sums_along(values, depth),
        lambda values, depth: [int(values[place - back : place + 1].sum()) for place, back in enumerate(depth)],
        lambda random: (random.integers(0, 9, SIZE), depths(random)),
    )


@pytest.mark.parametrize("size", [16, 100])
def test_sums_before(check, size):
    check(
        kernel.sums_before,
        lambda values: [0, *itertools.accumulate(values[:-1].tolist())],
        lambda random: (random.integers(0, 9, size),),
    )


def test_sums_in_order(check):
    check(
        kernel.sums_in_order,
        lambda columns, order: [np.cumsum(column[order]).tolist() for column in columns],
        lambda random: (list(random.integers(0, 9, (2, SIZE))), random.permutation(SIZE)),
    )


def test_argmin_takes_the_first_of_equals(check):
    values = np.array([-NEVER, -2.5, -0.0, 0.0, 1e-3, 1, 1 + 2**-23, NEVER])
    check(
        kernel.argmin,
        lambda values: int(np.argmin(values)),
        lambda random: (random.choice(values[random.integers(7) :], 9),),
    )


def test_picked_and_put_and_add(check):
    def expected(values, index):
        changed = values.copy()
        changed[index[0]] = 5
        changed[index[1]] += 3
        return values[index].tolist(), changed.tolist()

    check(
        lambda values, index: (kernel.picked(values, index), kernel.add(kernel.put(values, index[0], 5), index[1], 3)),
        expected,
        lambda random: (random.integers(0, 99, 16), random.integers(0, 16, SIZE)),
    )


def test_a_copied_row(check):
    check(
        kernel.copied_row,
        lambda table, index: tuple(column[index].item() for column in table),
        lambda random: ((random.integers(-9, 9, SIZE), random.normal(size=SIZE)), random.integers(SIZE)),
    )


def test_without(check):
    def expected(is_removed):
        removed = np.flatnonzero(is_removed).tolist()
        return (np.flatnonzero(~is_removed).tolist() + list(range(SIZE, 2 * SIZE)))[:SIZE], (removed + [NOBODY] * 8)[:8]

    check(
        lambda is_removed: kernel.without(is_removed, 8),
        expected,
        lambda random: (random.permutation(SIZE) < random.integers(9),),
    )


def test_interleaved(check):
    def expected(targets, count):
        others = iter(range(SIZE))
        newcomers = {target: 100 + turn for turn, target in enumerate(targets[:count].tolist())}
        return [newcomers[place] if place in newcomers else next(others) for place in range(SIZE)]

    check(
        lambda targets, count: kernel.interleaved(SIZE, targets, 100, count),
        expected,
        lambda random: (random.permutation(SIZE)[:8], random.integers(9)),
    )


def test_lined_up(check):
    def expected(groups, keys, is_member):
        members = sorted(np.flatnonzero(is_member).tolist(), key=lambda place: (groups[place], keys[place]))
        return members + [NOBODY] * (SIZE - len(members))

    def draw(random):
        keys = random.choice([-NEVER, -3.0, 0.0, 2.0, 7.0, NEVER], SIZE)
        return random.integers(0, 4, SIZE), keys, random.random(SIZE) < random.choice([0, 0.4, 1])

    check(kernel.lined_up, expected, draw)


def test_distinct(check):
    def expected(keys, sizes, room, most):
        firsts = [keys.tolist().index(key) for key in dict.fromkeys(keys.tolist()) if key != NOBODY]
        fitting = [place for place, filled in zip(firsts, np.cumsum(sizes[keys[firsts]])) if filled <= room]
        return (fitting[:most] + [NOBODY] * 8)[:8]

    check(
        lambda *arguments: kernel.distinct(*arguments, 8),
        expected,
        lambda random: (
            random.integers(-1, 10, 20),
            random.integers(1, 9, 10),
            random.integers(40),
            random.integers(9),
        ),
    )


def test_walked(check):
    def draw(random):
        successor, route_id, position = (np.full(20, NOBODY) for _ in range(3))
        lists = np.split(random.permutation(20), np.sort(random.choice(np.arange(1, 20), 4, replace=False)))
        for members in lists:
            successor[members[:-1]], route_id[members], position[members] = (
                members[1:],
                members[0],
                np.arange(members.size) + 1,
            )
        wanted = [*lists[: random.integers(6)], *[[]] * 6][:6]
        heads = np.cumsum([0, *(len(members) + 1 for members in wanted[:-1])])
        return (
            successor,
            route_id,
            position,
            np.array([members[0] if len(members) else NOBODY for members in wanted]),
            heads,
        )

    def expected(successor, _, __, route_ids, ___):
        places = []
        for number, member in enumerate(route_ids.tolist()):
            places.append((NOBODY, number))
            while member != NOBODY:
                places.append((member, number))
                member = int(successor[member])
        return tuple(map(list, zip(*(places + [(NOBODY, 5)] * SIZE)[:SIZE])))

    check(lambda *arguments: kernel.walked(*arguments, SIZE), expected, draw)


@pytest.mark.parametrize("size", [SIZE, 600])
def test_rows_are_put_and_added(check, size):
    def function(table, index, values, count):
        put = kernel.put_rows((table, 2 * table), index, (values, values), count, may_skip=True)
        return put[0], kernel.add_rows(table, jnp.abs(index) // 9, values, count)

    def expected(table, index, values, count):
        put, added, index, values = table.copy(), table.copy(), index[:count], values[:count]
        put[index[index != NOBODY]] = values[index != NOBODY]
        np.add.at(added, np.abs(index) // 9, values)
        return put.tolist(), added.tolist()

    check(
        function,
        expected,
        lambda random: (
            random.integers(0, 9, size),
            random.permutation(SIZE)[:12] - 1,
            random.integers(0, 9, 12),
            random.integers(13),
        ),
    )


def test_totals_are_exact_beyond_the_precision_of_a_float(check):
    def draw(random):
        return random.integers(0, 3, SIZE), random.choice([1.0, 3, 2**26], SIZE)

    check(
        lambda group, values: kernel.totals_by(group, values, 3),
        lambda group, values: [float(np.float32(values[group == number].sum(dtype=np.float64))) for number in range(3)],
        draw,
    )


def test_divided(check):
    def draw(random):
        divisor = random.integers(1, 10**6)
        return divisor * random.integers(0, 1000, 9) + random.choice([0, 1, divisor - 1], 9), divisor

    check(kernel.divided, lambda value, divisor: (value // divisor).tolist(), draw)


def test_loops_and_branches(check):
    def function(count):
        def doubled(value):
            return 2 * value

        return (
            kernel.repeat(count, lambda turn, total: total + turn, 0 * count, most=9),
            kernel.repeat(count, lambda turn, total: total + turn, 0 * count),
            *(kernel.repeat_while(lambda value: value < count, doubled, 1 + 0 * count, most) for most in (None, 4)),
            kernel.repeat_briefly(lambda value: value < count, doubled, 1 + 0 * count, usually=2),
            kernel.when(count > 4, doubled, count),
            kernel.specialised(count > 4, lambda flag, value: value + flag * value, count),
            kernel.unless_idle(count > 4, lambda has_work, value: value + has_work * value, count),
            kernel.one_of(count, [lambda: count, lambda: -count]),
            kernel.specialised(count > 99, lambda flag, value: value + flag * value, count),
        )

    @cache
    def power(count):
        return next(2**exponent for exponent in range(9) if 2**exponent >= count)

    def expected(count):
        count = int(count)
        return (*[sum(range(count))] * 2, *[power(count)] * 3, *[count * (1 + (count > 4))] * 3, -count, count)

    check(function, expected, lambda random: (random.integers(10),))


def test_smallest(check):
    def expected(keys, is_member):
        members = sorted(np.flatnonzero(is_member).tolist(), key=lambda place: keys[place])
        return (members + [NOBODY] * 6)[:6]

    check(
        lambda keys, is_member: kernel.smallest(keys, is_member, 6),
        expected,
        lambda random: (random.integers(-9, 9, SIZE), random.random(SIZE) < random.random() / 2),
    )


@pytest.mark.parametrize("size", [1, 2, 32, SIZE])
def test_an_order_by_several_keys_leaves_ties_as_they_stand(check, size):
    check(
        kernel.order_by,
        lambda *keys: np.lexsort(keys[::-1]).tolist(),
        lambda random: (random.random(size) < 0.5, random.integers(-2, 2, size), random.choice([-1.5, 0, 2.5], size)),
    )


def test_sums_by_group_leave_out_what_belongs_to_nobody(check):
    check(
        lambda group, amounts: kernel.sums_by(group, amounts, 5),
        lambda group, amounts: [amounts[group == number].sum(axis=0).tolist() for number in range(5)],
        lambda random: (random.integers(NOBODY, 5, SIZE), random.integers(-9, 99, (SIZE, 2))),
    )


def test_the_most_by_group_leaves_out_what_belongs_to_nobody(check):
    check(
        kernel.most_by,
        lambda group, values, start: [max([least, *values[group == own].tolist()]) for own, least in enumerate(start)],
        lambda random: (random.integers(NOBODY, 20, SIZE), random.integers(-9, 99, SIZE), random.integers(-9, 50, 20)),
    )


def test_for_each_fills_only_the_first_places(check):
    check(
        lambda count: kernel.for_each(count, jnp.square, jnp.full(6, NOBODY)),
        lambda count: [place**2 if place < count else NOBODY for place in range(6)],
        lambda random: (random.integers(7),),
    )


def test_packed_rolled_and_spread(check):
    def all_three(values, is_kept, by, begins, count):
        packed = jnp.where(jnp.arange(SIZE) < jnp.sum(is_kept), kernel.packed(values, is_kept), 0)
        return packed, kernel.rolled(values, by), kernel.spread(values[:5], begins, count, SIZE)

    def expected(values, is_kept, by, begins, count):
        spread = np.repeat(values[:count], np.diff([*begins[:count], SIZE]))
        return [*values[is_kept].tolist(), *[0] * np.sum(~is_kept)], np.roll(values, by).tolist(), spread.tolist()

    def draw(random):
        is_kept, begins = (
            random.random(SIZE) < random.choice([0, 0.9, 1]),
            np.append(0, np.sort(random.integers(0, SIZE, 4))),
        )
        return random.integers(1, 99, SIZE), is_kept, random.integers(-SIZE, SIZE + 1), begins, random.integers(1, 6)

    check(all_three, expected, draw)


def test_only_the_first_rows_are_folded(check):
    check(
        lambda rows, count: kernel.folded(jax.lax.min, count, 6, lambda turn: rows[turn], np.full(4, 99, np.int32)),
        lambda rows, count: rows[:count].min(axis=0, initial=99).tolist(),
        lambda random: (random.integers(0, 99, (6, 4)), random.integers(7)),
    )
