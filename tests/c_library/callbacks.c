/* Callbacks take and give each kind of value, fail, and call back into the instance. */
#include "expect.h"

static kit_lgy_instance *kit;
static int64_t number;

static kit_lgy_fn_int_to_int wrap(kit_lgy_fn_int_to_int_callback callback, void *context) {
    kit_lgy_fn_int_to_int function;
    OK(kit_lgy_fn_int_to_int_from_callback(kit, callback, context, &function));
    return function;
}

static kit_lgy_status scale(kit_lgy_instance *instance, void *context, int64_t n, int64_t *result) {
    return kit_area(instance, n, *(int64_t *)context, result);
}

static kit_lgy_status append_digit(kit_lgy_instance *instance, void *context, int64_t a, int64_t b, int64_t *result) {
    EXPECT(instance == kit && context == NULL);
    *result = 10 * a + b;
    return KIT_LGY_OK;
}

static kit_lgy_status retitle(kit_lgy_instance *instance, void *context, const kit_label *label, const char *text,
                              size_t length, bool bold, kit_label *result) {
    EXPECT(instance == kit && context == NULL && strcmp(label->text.data, "old") == 0);
    *result = *label;
    result->Bold = bold;
    result->text.data = text;
    result->text.length = length;
    return KIT_LGY_OK;
}

static kit_lgy_status prepend(kit_lgy_instance *instance, void *context, kit_lgy_list_int list,
                              kit_lgy_list_int *result) {
    *(kit_lgy_list_int *)context = list;
    return kit_lgy_list_int_make_cons(instance, 10, list, result);
}

static void values(void) {
    int64_t factor = 3;
    kit_label label = {false, {1, 2}, true, {TEXT("old")}, 21};
    kit_lgy_list_int digits, lent;
    kit_lgy_fn_int_to_fn_int_to_int combine;
    kit_lgy_fn_label_to_fn_string_to_fn_bool_to_label titler;
    kit_lgy_fn_list_int_to_list_int prepender;
    OK(kit_twice(kit, wrap(scale, &factor), 5, &number));
    EXPECT(number == 45);
    OK(kit_range(kit, 5, &digits));
    OK(kit_lgy_fn_int_to_fn_int_to_int_from_callback(kit, append_digit, NULL, &combine));
    OK(kit_reduce(kit, combine, digits, &number));
    EXPECT(number == 1234);
    OK(kit_lgy_fn_label_to_fn_string_to_fn_bool_to_label_from_callback(kit, retitle, NULL, &titler));
    OK(kit_relabel(kit, titler, &label, &label));
    EXPECT(label.Bold && label.at.y == 2 && label.weight == 21);
    EXPECT_TEXT(label.text, "old?");
    OK(kit_lgy_fn_list_int_to_list_int_from_callback(kit, prepend, &lent, &prepender));
    OK(kit_map_list(kit, prepender, &number));
    EXPECT(number == 16);
    GIVES(STALE_HANDLE, kit_sum(kit, lent, &number));
}

static kit_lgy_status refuse(kit_lgy_instance *instance, void *context, int64_t n, int64_t *result) {
    *result = n;
    kit_lgy_close(instance);
    return context == NULL ? -1 : kit_lgy_fail(instance, context);
}

static kit_lgy_status deposit_in_vain(kit_lgy_instance *instance, void *context, int64_t n, int64_t *result) {
    GIVES(CALLBACK_FAILED, kit_deposit(instance, n * 100, wrap(refuse, context), result));
    GIVES(RUN_TIME_ERROR, kit_roll_back(instance));
    SAYS(instance, "crosses a call from C");
    return kit_levels(instance, result);
}

static void failures(void) {
    GIVES(CALLBACK_FAILED, kit_twice(kit, wrap(refuse, NULL), 1, &number));
    SAYS(kit, "a callback failed");
    GIVES(CALLBACK_FAILED, kit_deposit(kit, 5, wrap(refuse, "no funds"), &number));
    SAYS(kit, "no funds");
    OK(kit_deposit(kit, 7, wrap(deposit_in_vain, NULL), &number));
    EXPECT(number == 1);
    OK(kit_levels(kit, &number));
    EXPECT(number == 0);
    OK(kit_get_balance(kit, &number));
    EXPECT(number == 7);
}

static kit_lgy_status ask_across(kit_lgy_instance *instance, void *context, kit_lgy_fn_int_to_int question,
                                 int64_t *result) {
    GIVES(RUN_TIME_ERROR, kit_lgy_fn_int_to_int_call(instance, question, 1, result));
    return kit_lgy_fn_int_to_int_copy(instance, question, context);
}

static void queries(void) {
    kit_lgy_fn_fn_int_to_int_to_int body;
    kit_lgy_fn_int_to_int kept;
    bool finished;
    OK(kit_lgy_fn_fn_int_to_int_to_int_from_callback(kit, ask_across, &kept, &body));
    OK(kit_trap(kit, body, &finished));
    EXPECT(finished);
    GIVES(RUN_TIME_ERROR, kit_twice(kit, kept, 1, &number));
    SAYS(kit, "outside its catchcont");
}

static kit_lgy_status descend(kit_lgy_instance *instance, void *context, int64_t n, int64_t *result) {
    if (n == 0) return kit_depth(instance, 1000, result);
    return kit_lgy_fn_int_to_int_call(instance, *(kit_lgy_fn_int_to_int *)context, n - 1, result);
}

static void nesting(void) {
    kit_lgy_fn_int_to_int function;
    function = wrap(descend, &function);
    GIVES(CALLBACK_FAILED, kit_lgy_fn_int_to_int_call(kit, function, -1, &number));
    SAYS(kit, "stack overflow");
    OK(kit_lgy_fn_int_to_int_call(kit, function, 1000, &number));
    EXPECT(number == 1000);
}

int main(void) {
    OK(kit_lgy_open(NULL, &kit));
    values();
    failures();
    queries();
    nesting();
    kit_lgy_close(kit);
    return 0;
}
