/* The same function, for a C shared library. */
#include <stdint.h>

int64_t c_add(int64_t a, int64_t b) { return a + b; }
