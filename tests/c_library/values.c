/* Every kind of value crosses in both directions, and nothing fails. */
#include "expect.h"

static kit_lgy_instance *kit;
static int64_t number;
static kit_lgy_string text;

static void scalars(void) {
    double real;
    bool truth;
    OK(kit_area(kit, 6, -7, &number));
    EXPECT(number == -42);
    OK(kit_area(kit, INT64_MIN, 1, &number));
    EXPECT(number == INT64_MIN);
    OK(kit_area(kit, INT64_C(1) << 31, INT64_C(1) << 31, &number));
    EXPECT(number == INT64_C(1) << 62);
    OK(kit_choose(kit, false, 1.5, 2.5, &real));
    EXPECT(real == 2.5);
    OK(kit_negate(kit, false, &truth));
    EXPECT(truth);
    OK(kit_many(kit, 1, 2, 3, 4, 5, true, TEXT("six"), 7, 8.5, &text));
    EXPECT_TEXT(text, "(15, true, \"six\", 7, 8.5)");
    OK(kit_greet(kit, TEXT("caf\xc3\xa9\0s"), &text));
    EXPECT_TEXT(text, "hello, caf\xc3\xa9\0s");
    OK(kit_greet(kit, NULL, 0, &text));
    EXPECT_TEXT(text, "hello, ");
    OK(kit_arguments(kit, &text));
    EXPECT_TEXT(text, "[\"one\", \"\", \"three\"]");
    OK(kit_shout(kit, TEXT("printed")));
}

static void structs(void) {
    kit_point a = {1, 10}, b = {3, 30};
    kit_label label = {false, {1, 2}, true, {TEXT("hi")}, 21};
    kit_lgy_tuple2_int_string pair = {7, {TEXT("seven")}};
    kit_lgy_tuple2_string_int swapped;
    OK(kit_middle(kit, &a, &b, &a));
    EXPECT(a.x == 2 && a.y == 20);
    OK(kit_heavier(kit, &label, &label));
    EXPECT(label.Bold && label.at.y == 2 && label.shown && label.weight == 42);
    EXPECT_TEXT(label.text, "hi!");
    OK(kit_swap(kit, &pair, &swapped));
    EXPECT(swapped.item1 == 7);
    EXPECT_TEXT(swapped.item0, "seven");
}

static void sums_and_lists(void) {
    kit_shape shape;
    kit_point corner;
    kit_lgy_list_int list, longer, tail;
    OK(kit_square(kit, 5, &shape));
    OK(kit_lgy_shape_tag(kit, shape, &number));
    EXPECT(number == KIT_LGY_SHAPE_BOX);
    OK(kit_lgy_shape_get_box(kit, shape, &corner, &number));
    EXPECT(corner.y == 2 && number == 5);
    OK(kit_lgy_shape_release(kit, shape));
    OK(kit_lgy_shape_make_circle(kit, 0.5, &shape));
    OK(kit_describe(kit, shape, &text));
    EXPECT_TEXT(text, "circle 0.5");

    OK(kit_range(kit, 5, &list));
    OK(kit_lgy_list_int_make_cons(kit, 100, list, &longer));
    OK(kit_lgy_list_int_release(kit, list));
    OK(kit_lgy_list_int_get_cons(kit, longer, &number, &tail));
    EXPECT(number == 100);
    OK(kit_sum(kit, tail, &number));
    EXPECT(number == 10);
}

static void mutable_values(void) {
    kit_lgy_array_int array, alias;
    kit_counter counter;
    kit_link link;
    kit_lgy_prom_int frozen;
    OK(kit_ones(kit, 3, &array));
    OK(kit_lgy_array_int_copy(kit, array, &alias));
    OK(kit_lgy_array_int_set(kit, alias, 2, 9));
    OK(kit_last(kit, array, &number));
    EXPECT(number == 9);
    OK(kit_lgy_array_int_filled(kit, 4, 8, &array));
    OK(kit_lgy_array_int_length(kit, array, &number));
    OK(kit_lgy_array_int_get(kit, array, number - 1, &number));
    EXPECT(number == 8);

    OK(kit_new_counter(kit, 1, &counter));
    OK(kit_lgy_counter_call_add(kit, counter, 2));
    OK(kit_add_twice(kit, counter, 10, &number));
    OK(kit_lgy_counter_call_total(kit, counter, &number));
    EXPECT(number == 23);

    OK(kit_lgy_link_make(kit, 4, &link));
    OK(kit_follow(kit, link, &number));
    OK(kit_frozen(kit, number, &frozen));
    OK(kit_lgy_prom_int_get(kit, frozen, &number));
    EXPECT(number == 4);
}

static void generator(void) {
    kit_lgy_generator_stream_int items;
    kit_lgy_option_tuple2_int_generator_stream_int step;
    int64_t tag, total = 0;
    OK(kit_counting(kit, 100, &items));
    for (;;) {
        OK(kit_next(kit, items, &step));
        OK(kit_lgy_option_tuple2_int_generator_stream_int_tag(kit, step, &tag));
        if (tag == KIT_LGY_OPTION_TUPLE2_INT_GENERATOR_STREAM_INT_NONE) break;
        OK(kit_lgy_option_tuple2_int_generator_stream_int_get_some(kit, step, &number, &items));
        total += number;
    }
    EXPECT(total == 4950);
    OK(kit_counting(kit, 100, &items));
    OK(kit_next(kit, items, &step));
    OK(kit_lgy_option_tuple2_int_generator_stream_int_release(kit, step));
}

static void continuation(void) {
    kit_lgy_step_int_int_int_unit step;
    kit_lgy_oncefn_int_to_oncefn_fn_int_to_int_to_record2_residue_unit_value_int resume;
    kit_lgy_fn_int_to_int handler;
    kit_lgy_record2_residue_unit_value_int outcome;
    OK(kit_ask(kit, &step));
    OK(kit_lgy_step_int_int_int_unit_get_query(kit, step, &number, &resume));
    OK(kit_adder(kit, 0, &handler));
    OK(kit_lgy_oncefn_int_to_oncefn_fn_int_to_int_to_record2_residue_unit_value_int_call(
        kit, resume, number + 4, handler, &outcome));
    EXPECT(outcome.value == 105);
}

int main(void) {
    const char *arguments[] = {"one", "", "three"};
    kit_lgy_options options = {sizeof options, 0, 0, 3, arguments};
    OK(kit_lgy_open(&options, &kit));
    EXPECT(*kit_lgy_error(kit) == '\0');
    scalars();
    structs();
    sums_and_lists();
    mutable_values();
    generator();
    continuation();
    OK(kit_greet(kit, TEXT("later"), &text));
    kit_lgy_close(kit);
    EXPECT_TEXT(text, "hello, later");
    return 0;
}
