/* The compiler's vectors, WIDTH bytes wide. They may lie at any address of their element type. */
#include "loops.h"

typedef double Reals __attribute__((vector_size(WIDTH), aligned(8), may_alias));
typedef uint64_t Words __attribute__((vector_size(WIDTH)));
typedef int16_t Levels __attribute__((vector_size(WIDTH), aligned(2), may_alias));

enum { REALS = WIDTH / 8, LEVELS = WIDTH / 2, PARTS = BLOCK / LEVELS };

#define CHOOSE(flags, yes, no) ((Reals)(((Words)(flags) & (Words)(yes)) | (~(Words)(flags) & (Words)(no))))
