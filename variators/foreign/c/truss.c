/* The two-bar truss (Deb 2001): carry 100 kN with little material and little stress.
 *
 *     cc -O2 -o truss truss.c -lm
 *     pisa run nsga2 exec:./truss
 *
 * It uses the extension: it reports the stress limit as a violation, and offers differential evolution.
 * To make it yours, change the bounds, evaluate() and, for another encoding, the operators.
 */
#include "pisa.h"

enum { AREA_1, AREA_2, HEIGHT, VARIABLES };
static const double LOWER[VARIABLES] = {1e-5, 1e-5, 1}, UPPER[VARIABLES] = {0.01, 0.01, 3}; /* m^2, m^2, m */
static const double STRESS_LIMIT = 1e5;                                                     /* kPa */

typedef struct {
    double x[VARIABLES];
} design;

/* Volume in litres and stress in MPa: units that give both a similar range. */
static double evaluate(const void *candidate, double *objectives) {
    const double *x = ((const design *)candidate)->x;
    double long_bar = hypot(4, x[HEIGHT]), short_bar = hypot(1, x[HEIGHT]);
    double stress = fmax(20 * long_bar / x[AREA_1], 80 * short_bar / x[AREA_2]) / x[HEIGHT];
    objectives[0] = 1000 * (x[AREA_1] * long_bar + x[AREA_2] * short_bar);
    objectives[1] = stress / 1000;
    return fmax(0, stress / STRESS_LIMIT - 1);
}

static void create(void *child) {
    for (int i = 0; i < VARIABLES; i++) ((design *)child)->x[i] = LOWER[i] + pisa_random() * (UPPER[i] - LOWER[i]);
}

/* Sets variable i of the child to `value`, mutated polynomially now and then, within the bounds. */
static void set(void *child, int i, double value) {
    if (pisa_random() < 1.0 / VARIABLES) {
        double u = 2 * pisa_random() - 1;
        value += copysign(1 - pow(1 - fabs(u), 1.0 / 21), u) * (UPPER[i] - LOWER[i]);
    }
    ((design *)child)->x[i] = fmin(fmax(value, LOWER[i]), UPPER[i]);
}

#define X(parent) (((const design *)parents[parent])->x[i])

static void blend(const void *const *parents, void *child) {
    for (int i = 0; i < VARIABLES; i++) set(child, i, X(0) + (1.5 * pisa_random() - 0.5) * (X(1) - X(0)));
}

/* In the four strategies, parent 0 is the target and the others are donors. */
static void rand_1(const void *const *parents, void *child) {
    for (int i = 0; i < VARIABLES; i++) set(child, i, X(1) + 0.5 * (X(2) - X(3)));
}

static void rand_2(const void *const *parents, void *child) {
    for (int i = 0; i < VARIABLES; i++) set(child, i, X(1) + 0.5 * (X(2) - X(3) + X(4) - X(5)));
}

static void nonlinear(const void *const *parents, void *child) {
    double t = pisa_random() < 0.75 ? 2 * pisa_random() : 2 + pisa_random();
    for (int i = 0; i < VARIABLES; i++)
        set(child, i, t * t * (X(3) - 2 * X(2) + X(1)) / 2 + t * (4 * X(2) - 3 * X(3) - X(1)) / 2 + X(3));
}

static void current_to_rand(const void *const *parents, void *child) {
    for (int i = 0; i < VARIABLES; i++) set(child, i, X(0) + 0.5 * (X(1) - X(0) + X(2) - X(3)));
}

static void print(FILE *file, const void *candidate) {
    for (int i = 0; i < VARIABLES; i++) fprintf(file, i ? " %.17g" : "%.17g", ((const design *)candidate)->x[i]);
}

int main(int argc, char **argv) {
    static const pisa_operator operators[] = {
        {"cross", 2, blend},
        {"de-rand-1", 4, rand_1},
        {"de-rand-2", 6, rand_2},
        {"de-nonlinear", 4, nonlinear},
        {"de-current-to-rand-1", 4, current_to_rand},
        {0},
    };
    const pisa_problem problem = {
        .objectives = 2,
        .design_size = sizeof(design),
        .create = create,
        .operators = operators,
        .evaluate = evaluate,
        .ceiling = 110,
        .print = print,
    };
    return pisa_main(argc, argv, &problem);
}
