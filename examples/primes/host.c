/* Pulls values from a Lingay generator, passes a callback, and survives an error. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "primes.h"

static void check(primes_lgy_instance *instance, primes_lgy_status status) {
    if (status != PRIMES_LGY_OK) {
        fprintf(stderr, "%s\n", primes_lgy_error(instance));
        exit(EXIT_FAILURE);
    }
}

static primes_lgy_status print_factor(primes_lgy_instance *instance, void *stream, int64_t factor) {
    return fprintf(stream, " %" PRId64, factor) < 0 ? primes_lgy_fail(instance, "cannot print") : PRIMES_LGY_OK;
}

int main(void) {
    primes_lgy_instance *instance;
    primes_lgy_status opened = primes_lgy_open(NULL, &instance);
    check(instance, opened);

    primes_source source;
    check(instance, primes_all(instance, &source));
    printf("primes:");
    for (int count = 0; count < 8; count++) {
        primes_pulled pulled;
        int64_t prime;
        check(instance, primes_pull(instance, source, &pulled));
        check(instance, primes_lgy_pulled_split(instance, pulled, &prime, &source));
        printf(" %" PRId64, prime);
    }
    check(instance, primes_lgy_source_release(instance, source));

    primes_lgy_fn_int_to_unit visit;
    check(instance, primes_lgy_fn_int_to_unit_from_callback(instance, print_factor, stdout, &visit));
    printf("\nfactors of 360:");
    check(instance, primes_factorise(instance, 360, visit));
    if (primes_factorise(instance, 0, visit) != PRIMES_LGY_OK) {
        printf("\nerror: %s\n", primes_lgy_error(instance));
    }
    primes_lgy_close(instance);
    return EXIT_SUCCESS;
}
