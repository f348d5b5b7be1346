/* Scenarios: single values, whole files, --set, --sweep and live changes. */
#include "common/scenario/live_change.h"
#include "common/stages/shared_params.h"
#include "tests/fuzz/support.h"

#define POINTS_TRIED 3

static struct input text_input(const char *text)
{
    return (struct input){(const uint8_t *)text, strlen(text)};
}

/* Where a scenario is taken to lie, among files that it may name. */
static const char *scenario_path(void)
{
    static const char *path;
    if (!path) {
        scratch_write("link.trace", text_input("1\n2\n4\n"));
        scratch_write("rates.csv", text_input("time_s,rate_kbps\n0,100\n1,0\n2,300\n"));
        scratch_write("delays.txt", text_input("10ms\n20ms\n"));
        scratch_write("part.cfg", text_input("seed = 3;\n"));
        path = scratch_write("scenario.cfg", text_input(""));
    }
    return path;
}

static void describe(const struct scenario *scenario)
{
    g_autoptr(GString) text = g_string_new(NULL);
    for (size_t i = 0; i < scenario->stage_count; i++) {
        const struct stage_config *stage = &scenario->stages[i];
        const void *const params[] = {stage->params[UPLINK], stage->params[DOWNLINK]};
        FOR_EACH_DIRECTION (direction) {
            stage->type->describe(params, direction, text);
            shared_describe(params[direction], stage->type->outline(params, direction).rate, text);
        }
        schedule_describe(stage, text);
    }
    FOR_EACH_DIRECTION (direction)
        scenario_outline(scenario, direction);
    for (size_t i = 0; i < scenario->workload_count; i++)
        workload_describe(&scenario->workloads[i], text);
}

/* A run stores what scenario_write gives, and its nodes and its analysis read that. */
static void check_written(const struct scenario *scenario)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *text = scenario_write(scenario);
    g_autoptr(Scenario) again = scenario_parse(text, scenario_path(), &error);
    g_assert_no_error(error);
    g_autofree char *text_again = scenario_write(again);
    g_assert_cmpstr(text, ==, text_again);
}

static void resolve(const struct setting *root)
{
    GError *error = NULL;
    g_autoptr(Scenario) scenario = scenario_resolve(root, &error);
    if (!check_outcome(scenario != NULL, &error))
        return;
    describe(scenario);
    check_written(scenario);
    const struct experiment *experiment = &scenario->experiment;
    for (size_t i = 0;
         experiment->is_set && i < MIN(experiment_point_count(experiment), POINTS_TRIED); i++) {
        g_autoptr(Setting) point = experiment_point(experiment, root, i, &error);
        check_outcome(point != NULL, &error);
    }
}

static void read_value(struct input input)
{
    g_autofree char *text = input_text(input);
    for (enum quantity_kind kind = 0; kind < QUANTITY_KINDS; kind++) {
        GError *error = NULL;
        struct quantity read;
        struct quantity again;
        if (!check_outcome(quantity_parse(text, QUANTITY_BIT(kind), &read, &error), &error))
            continue;
        g_autofree char *written = quantity_format(kind, read.value);
        quantity_parse(written, QUANTITY_BIT(kind), &again, &error);
        g_assert_no_error(error);
        g_assert_cmpint(read.value, ==, again.value);
    }
}

static void read_file(struct input input)
{
    GError *error = NULL;
    scenario_path();
    g_autoptr(Setting) root = setting_read_file(scratch_write("scenario.cfg", input), &error);
    if (check_outcome(root != NULL, &error))
        resolve(root);
}

static struct setting *single_stage(struct input *input)
{
    static const char *const types[] = {"link", "gprs", "hscsd"};
    g_autofree char *text = g_strdup_printf("pipeline = ({ name = \"s\"; type = \"%s\"; });",
                                            types[input_choose(input, G_N_ELEMENTS(types))]);
    return setting_parse(text, scenario_path(), NULL);
}

/* A line for each --set. One that starts with '*' is a --sweep. */
static void read_options(struct input input)
{
    g_autoptr(Setting) root = single_stage(&input);
    while (input.left > 0) {
        GError *error = NULL;
        g_autofree char *line = input_take_line(&input);
        if (!check_outcome(*line == '*' ? experiment_add_sweep(root, line + 1, "--sweep", &error)
                                        : scenario_override(root, line, "--set", &error),
                           &error))
            return;
    }
    resolve(root);
}

static void read_live_changes(struct input input)
{
    g_autoptr(Setting) root = single_stage(&input);
    g_autoptr(Scenario) scenario = scenario_resolve(root, NULL);
    while (input.left > 0) {
        GError *error = NULL;
        size_t stage;
        g_autofree char *line = input_take_line(&input);
        check_outcome(scenario_change(scenario, line, &stage, &error), &error);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const readers[])(struct input) = {read_file, read_options, read_live_changes,
                                                    read_value};
    struct input input = {data, size};
    const unsigned reader = input_choose(&input, G_N_ELEMENTS(readers));
    readers[reader](input);
    return 0;
}
