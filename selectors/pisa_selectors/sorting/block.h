/* One point against a block of 16, in the compiler's portable vectors: SSE2 on any x86-64, NEON on ARM. */
#include <stddef.h>
#include <string.h>

typedef float four_floats __attribute__((vector_size(16)));
typedef int four_flags __attribute__((vector_size(16)));

/* Bit j is set if `own` is nowhere above, or nowhere below, point j. Coordinate k starts at block + k * stride. */
static inline unsigned maybe_related(const float *own, const float *block, ptrdiff_t dim, ptrdiff_t stride) {
    const four_flags all = {-1, -1, -1, -1}, lane_bits = {1, 2, 4, 8};
    four_flags below[4] = {all, all, all, all}, above[4] = {all, all, all, all}, bits = {0, 0, 0, 0};
    for (ptrdiff_t k = 0; k < dim; k++, block += stride) {
        const four_floats mine = {own[k], own[k], own[k], own[k]};
        for (int part = 0; part < 4; part++) {
            four_floats theirs;
            memcpy(&theirs, block + 4 * part, sizeof theirs);
            below[part] &= mine <= theirs;
            above[part] &= mine >= theirs;
        }
    }
    for (int part = 0; part < 4; part++)
        bits |= (below[part] | above[part]) & (lane_bits << (4 * part));
    return (unsigned)(bits[0] | bits[1] | bits[2] | bits[3]);
}
