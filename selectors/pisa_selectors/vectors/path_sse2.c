#ifdef __x86_64__
#include <emmintrin.h>

#define WIDTH 16
#define LOOPS sse2_loops
#include "lanes.h"

#define TARGET
#define LEAST(a, b) ((Reals)_mm_min_pd(a, b))

static inline uint32_t real_bits(const Words *flags) { return (uint32_t)_mm_movemask_pd((__m128d)*flags); }

static inline uint32_t level_bits(const Levels flags[PARTS]) {
    const uint32_t low = (uint32_t)_mm_movemask_epi8(_mm_packs_epi16((__m128i)flags[0], (__m128i)flags[1]));
    const uint32_t high = (uint32_t)_mm_movemask_epi8(_mm_packs_epi16((__m128i)flags[2], (__m128i)flags[3]));
    return low | high << 16;
}

#include "bodies.h"
#endif
