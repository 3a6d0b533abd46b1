// Sums a complete binary tree through an iterator that keeps its own stack of nodes.

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_HEIGHT = 62 };

struct tree {
    const struct tree *left;
    long item;
    const struct tree *right;
};

struct generator {
    const struct tree *unvisited;
    const struct tree *ancestors[MAX_HEIGHT];
    int depth;
};

static const struct tree *make_tree(long height) {
    if (height == 0) return NULL;
    const struct tree *child = make_tree(height - 1);
    struct tree *node = malloc(sizeof *node);
    if (!node) abort();
    *node = (struct tree){child, height, child};
    return node;
}

static bool next(struct generator *walk, long *item) {
    for (const struct tree *node = walk->unvisited; node; node = node->left) {
        walk->ancestors[walk->depth++] = node;
    }
    if (walk->depth == 0) return false;
    const struct tree *node = walk->ancestors[--walk->depth];
    walk->unvisited = node->right;
    *item = node->item;
    return true;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    long height = atol(argv[1]);
    if (height < 0 || height > MAX_HEIGHT) return 2;
    struct generator walk = {.unvisited = make_tree(height)};
    long total = 0;
    for (long item; next(&walk, &item);) total += item;
    printf("%ld\n", total);
}
