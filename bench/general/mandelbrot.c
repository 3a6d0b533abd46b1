// Adds up the escape times of an n by n grid over the Mandelbrot set.

#include <stdio.h>
#include <stdlib.h>

enum { LIMIT = 200 };

struct complex {
    double re, im;
};

static struct complex add(struct complex a, struct complex b) {
    return (struct complex){a.re + b.re, a.im + b.im};
}

static struct complex square(struct complex z) {
    return (struct complex){z.re * z.re - z.im * z.im, 2.0 * z.re * z.im};
}

static double norm(struct complex z) { return z.re * z.re + z.im * z.im; }

static long escape_time(struct complex c) {
    struct complex z = {0.0, 0.0};
    long steps = 0;
    for (; steps < LIMIT && norm(z) <= 4.0; steps++) z = add(square(z), c);
    return steps;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    long size = atol(argv[1]), total = 0;
    double pixel = 2.0 / size, im = -1.0;
    for (long row = 0; row < size; row++, im += pixel) {
        double re = -1.5;
        for (long column = 0; column < size; column++, re += pixel) {
            total += escape_time((struct complex){re, im});
        }
    }
    printf("%ld\n", total);
}
