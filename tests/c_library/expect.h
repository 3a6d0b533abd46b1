/* The checks that the hosts make. Each stops at the first that fails. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kit.h"

#define EXPECT(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), exit(1)))
#define OK(call) EXPECT((call) == KIT_LGY_OK)
#define GIVES(status, call) EXPECT((call) == KIT_LGY_##status)
#define SAYS(instance, words) EXPECT(strstr(kit_lgy_error(instance), words) != NULL)
#define TEXT(literal) literal, sizeof literal - 1

/* Releases the string too. */
#define EXPECT_TEXT(string, literal) \
    (EXPECT((string).length == sizeof literal - 1 && memcmp((string).data, literal, sizeof literal) == 0), \
     kit_lgy_string_release(&(string)))
