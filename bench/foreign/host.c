/* Prints the nanoseconds that one call takes: into the Lingay library, and then into the C one. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "sum.h"

int64_t c_add(int64_t a, int64_t b);

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1e9 + time.tv_nsec;
}

int main(int argc, char **argv) {
    sum_lgy_instance *instance;
    if (argc != 2 || sum_lgy_open(NULL, &instance) != SUM_LGY_OK) return EXIT_FAILURE;
    int64_t calls = atoll(argv[1]), lingay_total = 0, c_total = 0;

    double start = now();
    for (int64_t n = 0; n < calls; n++) {
        int64_t result;
        if (sum_add(instance, n, 1, &result) != SUM_LGY_OK) return EXIT_FAILURE;
        lingay_total += result;
    }
    double middle = now();
    for (int64_t n = 0; n < calls; n++) c_total += c_add(n, 1);
    double end = now();

    sum_lgy_close(instance);
    printf("%f %f\n", (middle - start) / calls, (end - middle) / calls);
    return lingay_total == c_total ? EXIT_SUCCESS : EXIT_FAILURE;
}
