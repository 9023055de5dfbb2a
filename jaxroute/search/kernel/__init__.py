"""What kernels are written in. Only here do a CPU and a GPU differ.

A kernel is written for one lane. Some primitives have two forms, which give the same bits. A CPU runs the serial one as
one compiled loop. The parallel one is vmapped over thousands of lanes, and has few operations and fixed trip counts.
"""

from jaxroute.search.kernel.arithmetic import (
    NEVER,
    argmin,
    divided,
    exact_sum,
    excess,
    first,
    ordered,
    sum_of_given,
    sum_of_rows,
    times,
    total,
)
from jaxroute.search.kernel.form import as_one_kernel, is_parallel
from jaxroute.search.kernel.indexing import (
    NOBODY,
    View,
    add,
    at,
    choose,
    copied_row,
    masked_put,
    picked,
    put,
    put_row,
    rolled,
    row,
    shifted,
)
from jaxroute.search.kernel.lists import distinct, interleaved, lined_up, packed, smallest, spread, walked, without
from jaxroute.search.kernel.loops import (
    each_of,
    folded,
    for_each,
    one_of,
    repeat,
    repeat_briefly,
    repeat_while,
    specialised,
    unless_idle,
    when,
)
from jaxroute.search.kernel.rng import Rng
from jaxroute.search.kernel.scans import scan_along, sums_along, sums_before, sums_in_order
from jaxroute.search.kernel.sorting import most_by, order_by, sums_by
from jaxroute.search.kernel.tables import add_rows, put_rows, totals_by
