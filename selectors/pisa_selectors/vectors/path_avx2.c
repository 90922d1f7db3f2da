#ifdef __x86_64__
#include <immintrin.h>

#define WIDTH 32
#define LOOPS avx2_loops
#include "lanes.h"

#define TARGET __attribute__((target("avx2")))
#define LEAST(a, b) ((Reals)_mm256_min_pd(a, b))

TARGET static inline uint32_t real_bits(const Words *flags) { return (uint32_t)_mm256_movemask_pd((__m256d)*flags); }

TARGET static inline uint32_t level_bits(const Levels flags[PARTS]) {
    /* Packing interleaves the halves of the two vectors. */
    const __m256i bytes = _mm256_packs_epi16((__m256i)flags[0], (__m256i)flags[1]);
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, _MM_SHUFFLE(3, 1, 2, 0)));
}

#include "bodies.h"
#endif
