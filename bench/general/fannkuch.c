// Flips the pancakes of every permutation of n, on machine integers and with no bounds checks.

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static void reverse(long *xs, long low, long high) {
    for (; low < high; low++, high--) {
        long x = xs[low];
        xs[low] = xs[high];
        xs[high] = x;
    }
}

static long count_flips(long *stack) {
    long flips = 0;
    for (; stack[0] != 0; flips++) reverse(stack, 0, stack[0]);
    return flips;
}

static void rotate(long *xs, long last) {
    long first = xs[0];
    for (long i = 0; i < last; i++) xs[i] = xs[i + 1];
    xs[last] = first;
}

static bool advance(long *permutation, long *turns, long n) {
    for (long i = 1; i < n; i++) {
        rotate(permutation, i);
        if (++turns[i] <= i) return true;
        turns[i] = 0;
    }
    return false;
}

static long *zeros(long n) {
    long *xs = calloc(n, sizeof *xs);
    if (!xs) abort();
    return xs;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    long n = atol(argv[1]);
    if (n < 1) return 2;
    long *permutation = zeros(n), *stack = zeros(n), *turns = zeros(n);
    for (long i = 0; i < n; i++) permutation[i] = i;
    long sign = 1, checksum = 0, most = 0;
    do {
        for (long i = n - 1; i >= 0; i--) stack[i] = permutation[i];
        long flips = count_flips(stack);
        checksum += sign * flips;
        if (flips > most) most = flips;
        sign = -sign;
    } while (advance(permutation, turns, n));
    printf("%ld\n%ld\n", checksum, most);
}
