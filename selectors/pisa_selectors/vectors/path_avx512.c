#ifdef __x86_64__
#include <immintrin.h>

#define WIDTH 64
#define LOOPS avx512_loops
#include "lanes.h"

#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq")))
#define LEAST(a, b) ((Reals)_mm512_min_pd(a, b))

TARGET static inline uint32_t real_bits(const Words *flags) { return _mm512_movepi64_mask((__m512i)*flags); }

TARGET static inline uint32_t level_bits(const Levels flags[PARTS]) { return _mm512_movepi16_mask((__m512i)flags[0]); }

#include "bodies.h"
#endif
