/* Any CPU: NEON on ARM, and scalar code where there are no vectors. */
#define WIDTH 16
#define LOOPS portable_loops
#include "portable.h"

#include "bodies.h"
