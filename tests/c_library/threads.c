/* Four threads with small stacks each work an instance of two libraries. No signal handler is installed. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <signal.h>

#include "expect.h"
#include "other.h"

static void *work(void *context) {
    int64_t amount = *(int64_t *)context, number;
    kit_lgy_instance *kit;
    other_lgy_instance *other;
    kit_lgy_fn_int_to_int function;
    OK(kit_lgy_open(NULL, &kit));
    OK(other_lgy_open(NULL, &other));
    OK(kit_depth(kit, 1000000, &number));
    EXPECT(number == 1000000);
    for (int turn = 0; turn < 10000; turn++) {
        OK(kit_adder(kit, turn, &function));
        OK(kit_deposit(kit, amount, function, &number));
        OK(kit_lgy_fn_int_to_int_release(kit, function));
        GIVES(RUN_TIME_ERROR, kit_divide(kit, 1, 0, &number));
        OK(other_plus(other, number, &number));
        EXPECT(number == 1000 + turn + amount);
    }
    OK(kit_get_balance(kit, &number));
    EXPECT(number == 10000 * amount);
    other_lgy_close(other);
    kit_lgy_close(kit);
    return NULL;
}

int main(void) {
    int64_t amounts[4] = {1, 2, 3, 4};
    pthread_t threads[4];
    pthread_attr_t small;
    struct sigaction action;
    EXPECT(pthread_attr_init(&small) == 0);
    /* Where the least stack is larger, as on AArch64, that is the one to try. */
    EXPECT(pthread_attr_setstacksize(&small, 64 << 10) == 0 || pthread_attr_setstacksize(&small, 128 << 10) == 0);
    for (int index = 0; index < 4; index++) EXPECT(pthread_create(&threads[index], &small, work, &amounts[index]) == 0);
    for (int index = 0; index < 4; index++) EXPECT(pthread_join(threads[index], NULL) == 0);
    EXPECT(sigaction(SIGSEGV, NULL, &action) == 0 && action.sa_handler == SIG_DFL);
    return 0;
}
