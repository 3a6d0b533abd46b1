// The countdown loop as a state machine, driven by a loop that handles its requests.
// The C compiler is free to fuse the two, and then to remove the loop.

#include <stdio.h>
#include <stdlib.h>

enum request { START, GET, PUT, DONE };

struct countdown {
    enum request request;
    long operand;
};

static void resume(struct countdown *machine, long reply) {
    if (machine->request != GET) *machine = (struct countdown){GET, 0};
    else if (reply == 0) *machine = (struct countdown){DONE, reply};
    else *machine = (struct countdown){PUT, reply - 1};
}

static long with_state(long state) {
    struct countdown machine = {START, 0};
    for (;;) {
        resume(&machine, state);
        if (machine.request == DONE) return machine.operand;
        if (machine.request == PUT) state = machine.operand;
    }
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    printf("%ld\n", with_state(atol(argv[1])));
}
