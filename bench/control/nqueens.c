// Counts the solutions of the n-queens problem by direct backtracking, with its list on the stack.

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

struct list {
    long head;
    const struct list *tail;
};

static bool is_safe(long queen, const struct list *others) {
    for (long distance = 1; others; others = others->tail, distance++) {
        long other = others->head;
        if (queen == other || queen == other + distance || queen == other - distance) return false;
    }
    return true;
}

static long count(long size, long column, const struct list *others) {
    if (column == size) return 1;
    long total = 0;
    for (long queen = 1; queen <= size; queen++) {
        if (is_safe(queen, others)) total += count(size, column + 1, &(struct list){queen, others});
    }
    return total;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    printf("%ld\n", count(atol(argv[1]), 0, NULL));
}
