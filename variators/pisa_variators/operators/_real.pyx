"""SBX and polynomial mutation in place, on uniform numbers drawn beforehand.

A number u that passed a test u < p is uniform again as u / p, which saves drawing another.
"""

from libc.math cimport exp, fabs, log


cdef inline double power(double base, double exponent) noexcept:
    """base >= 0. The usual indices are whole numbers, for which squaring is much cheaper than pow."""
    cdef double result = 1
    cdef unsigned int bits
    if exponent > 1024 or exponent != <unsigned int>exponent:
        return exp(exponent * log(base))
    bits = <unsigned int>exponent
    while bits:
        if bits & 1:
            result *= base
        base *= base
        bits >>= 1
    return result


cdef inline double root(double base, double degree) noexcept:
    return exp(log(base) / degree)


cdef inline double spread(double u, double mass, double degree) noexcept:
    u *= mass
    return root(u if u <= 1 else 1 / (2 - u), degree)


cdef inline double mass_inside(double gap, double room, double degree) noexcept:
    """Twice the share of SBX's distribution that keeps a child within a bound `room` away."""
    cdef double ratio = gap / (gap + 2 * room)
    # Far from the bound the power vanishes beside 2; stopping early also avoids slow subnormal numbers.
    return 2 if ratio < 0.15 and degree >= 20 else 2 - power(ratio, degree)


def sbx(
    double[:, ::1] designs,
    const double[::1] lower,
    const double[::1] upper,
    const double[:, ::1] chances,
    double pair_rate,
    double rate,
    double swap_rate,
    double eta,
    bint symmetric,
    bint swap_all,
):
    cdef Py_ssize_t pair, k, width = designs.shape[1]
    cdef double a, b, low, high, u, room_below, room_above, mass_below, mass_above, down, up
    cdef bint crossed
    for pair in range(designs.shape[0] // 2):
        if chances[pair, 0] >= pair_rate:
            continue
        for k in range(width):
            a, b, u = designs[2 * pair, k], designs[2 * pair + 1, k], chances[pair, 1 + k]
            crossed = u < rate
            if crossed and a != b:
                low, high = min(a, b), max(a, b)
                room_below, room_above = low - lower[k], upper[k] - high
                if symmetric:
                    room_below = room_above = min(room_below, room_above)
                mass_below = mass_inside(high - low, room_below, eta + 1)
                mass_above = mass_inside(high - low, room_above, eta + 1)
                down = spread(u / rate, mass_below, eta + 1)
                up = down if mass_above == mass_below else spread(u / rate, mass_above, eta + 1)
                down = max(0.5 * (low + high - down * (high - low)), lower[k])
                up = min(0.5 * (low + high + up * (high - low)), upper[k])
                a, b = (down, up) if a < b else (up, down)
            if (crossed | swap_all) & (chances[pair, 1 + width + k] < swap_rate):
                a, b = b, a
            designs[2 * pair, k], designs[2 * pair + 1, k] = a, b


def mutate(
    double[:, ::1] designs,
    const double[::1] lower,
    const double[::1] upper,
    const double[:, ::1] chances,
    double individual_rate,
    double rate,
    double eta,
    bint symmetric,
    bint clip,
):
    cdef Py_ssize_t row, k
    cdef double u, x, extent, room, tail, step
    for row in range(designs.shape[0]):
        if chances[row, 0] >= individual_rate:
            continue
        for k in range(designs.shape[1]):
            if chances[row, 1 + k] >= rate or upper[k] == lower[k]:
                continue
            u, x, extent = chances[row, 1 + k] / rate, designs[row, k], upper[k] - lower[k]
            room = x - lower[k] if u < 0.5 else upper[k] - x
            if symmetric:
                room = min(x - lower[k], upper[k] - x)
            tail = 0 if clip else power(max(1 - room / extent, 0), eta + 1)
            step = extent * (1 - root(1 - fabs(1 - 2 * u) * (1 - tail), eta + 1))
            designs[row, k] = min(max(x - step if u < 0.5 else x + step, lower[k]), upper[k])
