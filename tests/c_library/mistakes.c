/* Each mistake of the host and each run-time error is a status, after which the instance still works. */
#include "expect.h"
#include "other.h"

static kit_lgy_instance *kit;
static int64_t number;

static void run_time_errors(void) {
    kit_label label = {false, {1, 2}, true, {TEXT("hi")}, INT64_MAX};
    kit_lgy_array_int array;
    bool resumed;
    number = 7;
    GIVES(RUN_TIME_ERROR, kit_divide(kit, 1, 0, &number));
    SAYS(kit, "division by zero\n at kit.lgy:");
    GIVES(STACK_OVERFLOW, kit_depth(kit, 100000000, &number));
    SAYS(kit, "stack overflow");
    GIVES(DOES_NOT_FIT, kit_area(kit, INT64_MAX, 2, &number));
    GIVES(DOES_NOT_FIT, kit_divide(kit, INT64_MIN, -1, &number));
    GIVES(DOES_NOT_FIT, kit_heavier(kit, &label, &label));
    GIVES(RUN_TIME_ERROR, kit_give_up(kit, TEXT("no luck"), &number));
    SAYS(kit, "no luck");
    GIVES(RUN_TIME_ERROR, kit_save(kit, &resumed));
    SAYS(kit, "a library cannot write a checkpoint");
    GIVES(EXITED, kit_leave(kit, 3));
    GIVES(OUT_OF_MEMORY, kit_ones(kit, INT64_C(1) << 56, &array));
    EXPECT(number == 7 && label.weight == INT64_MAX && !label.Bold);
    OK(kit_depth(kit, 1000, &number));
    EXPECT(number == 1000);
}

static void bad_arguments(void) {
    kit_lgy_string text;
    kit_point point = {0, 0};
    kit_lgy_fn_int_to_int function;
    GIVES(BAD_ARGUMENT, kit_area(NULL, 1, 2, &number));
    GIVES(BAD_ARGUMENT, kit_area(kit, 1, 2, NULL));
    GIVES(BAD_ARGUMENT, kit_middle(kit, &point, NULL, &point));
    GIVES(BAD_ARGUMENT, kit_greet(kit, NULL, 1, &text));
    GIVES(BAD_ARGUMENT, kit_greet(kit, TEXT("\xed\xa0\x80"), &text));
    SAYS(kit, "UTF-8");
    GIVES(BAD_ARGUMENT, kit_lgy_fn_int_to_int_from_callback(kit, NULL, NULL, &function));
    GIVES(BAD_ARGUMENT, kit_lgy_open(NULL, NULL));
    SAYS(NULL, "null");
    kit_lgy_close(NULL);
    kit_lgy_string_release(NULL);
}

static void one_shot_handles(void) {
    kit_lgy_oncefn_int_to_int once;
    kit_ticket ticket, moved, null = {0};
    OK(kit_once(kit, 1, &once));
    OK(kit_lgy_oncefn_int_to_int_call(kit, once, 2, &number));
    EXPECT(number == 3);
    GIVES(STALE_HANDLE, kit_lgy_oncefn_int_to_int_call(kit, once, 2, &number));
    GIVES(STALE_HANDLE, kit_lgy_oncefn_int_to_int_release(kit, once));

    OK(kit_issue(kit, 5, &ticket));
    GIVES(FOREIGN_HANDLE, kit_punch_two(kit, ticket, null, TEXT(""), &number));
    GIVES(BAD_ARGUMENT, kit_punch_two(kit, ticket, ticket, TEXT("\xff"), &number));
    OK(kit_lgy_ticket_move(kit, ticket, &moved));
    GIVES(STALE_HANDLE, kit_punch(kit, ticket, &number));
    GIVES(STALE_HANDLE, kit_punch_two(kit, moved, moved, TEXT(""), &number));
    OK(kit_lgy_ticket_release(kit, null));
}

static void wrong_handles(void) {
    kit_lgy_instance *twin;
    kit_lgy_list_int released, list, foreign;
    kit_shape shape;
    double radius;
    OK(kit_range(kit, 3, &released));
    OK(kit_lgy_list_int_release(kit, released));
    OK(kit_range(kit, 4, &list));
    GIVES(STALE_HANDLE, kit_sum(kit, released, &number));
    GIVES(STALE_HANDLE, kit_lgy_list_int_release(kit, released));
    shape.id = list.id;
    GIVES(FOREIGN_HANDLE, kit_lgy_shape_tag(kit, shape, &number));
    GIVES(FOREIGN_HANDLE, kit_lgy_shape_release(kit, shape));
    SAYS(kit, "another type");
    OK(kit_lgy_shape_make_dot(kit, &shape));
    GIVES(WRONG_TAG, kit_lgy_shape_get_circle(kit, shape, &radius));

    OK(kit_lgy_open(NULL, &twin));
    OK(kit_range(twin, 4, &foreign));
    GIVES(FOREIGN_HANDLE, kit_sum(kit, foreign, &number));
    GIVES(FOREIGN_HANDLE, kit_sum(twin, list, &number));
    kit_lgy_close(twin);
    OK(kit_lgy_open(NULL, &twin));
    OK(kit_range(twin, 4, &released));
    GIVES(FOREIGN_HANDLE, kit_sum(twin, foreign, &number));
    kit_lgy_close(twin);
    OK(kit_sum(kit, list, &number));
    EXPECT(number == 6);
}

static void another_library(void) {
    const char *reason = "told to";
    other_lgy_options failing = {sizeof failing, 0, 0, 1, &reason};
    other_lgy_instance *other;
    other_lgy_fn_int_to_int theirs;
    kit_lgy_fn_int_to_int ours;
    OK(other_lgy_open(NULL, &other));
    OK(other_adder(other, 20, &theirs));
    ours.id = theirs.id;
    GIVES(FOREIGN_HANDLE, kit_twice(kit, ours, 0, &number));
    GIVES(BAD_ARGUMENT, kit_area((kit_lgy_instance *)other, 1, 2, &number));
    OK(other_lgy_fn_int_to_int_call(other, theirs, 3, &number));
    EXPECT(number == 1023);
    other_lgy_close(other);

    GIVES(RUN_TIME_ERROR, other_lgy_open(&failing, &other));
    EXPECT(strstr(other_lgy_error(other), reason) != NULL);
    GIVES(UNAVAILABLE, other_plus(other, 1, &number));
    other_lgy_close(other);
}

static void options_of_other_sizes(void) {
    size_t older[1] = {sizeof older}, newer[8] = {sizeof newer}, unset[5] = {0};
    kit_lgy_instance *instance;
    OK(kit_lgy_open((kit_lgy_options *)(void *)older, &instance));
    kit_lgy_close(instance);
    OK(kit_lgy_open((kit_lgy_options *)(void *)newer, &instance));
    kit_lgy_close(instance);
    newer[7] = 1;
    GIVES(BAD_ARGUMENT, kit_lgy_open((kit_lgy_options *)(void *)newer, &instance));
    kit_lgy_close(instance);
    GIVES(BAD_ARGUMENT, kit_lgy_open((kit_lgy_options *)(void *)unset, &instance));
    kit_lgy_close(instance);
}

int main(void) {
    kit_lgy_options options = {sizeof options, 1 << 20, 0, 0, NULL};
    OK(kit_lgy_open(&options, &kit));
    run_time_errors();
    bad_arguments();
    one_shot_handles();
    wrong_handles();
    another_library();
    options_of_other_sizes();
    kit_lgy_close(kit);
    return 0;
}
