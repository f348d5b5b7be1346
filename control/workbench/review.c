#include "control/workbench/review.h"

#include "control/description.h"
#include "control/experiment/folder.h"
#include "control/plot/trace_plots.h"

#define TRACE_COLUMNS 600
#define TRACES_MOST 6
/* Errors start with the origin of the setting at fault, so each origin is set to its place. */
#define ORIGIN_MARK "@"

static void mark_origins(struct setting *setting, const char *place, const char *folder)
{
    g_free(setting->origin);
    g_free(setting->folder);
    setting->origin = g_strconcat(ORIGIN_MARK, place, NULL);
    setting->folder = g_strdup(folder);
    for (guint i = 0; i < setting->children->len; i++) {
        struct setting *child = setting_at(setting, i);
        g_autofree char *key = child->name ? g_strdup(child->name) : g_strdup_printf("%u", i + 1);
        g_autofree char *below = place_join(place, key);
        mark_origins(child, below, folder);
    }
}

struct review *review_new(const struct draft *draft)
{
    struct review *review = g_new0(struct review, 1);
    review->root = setting_copy(draft->root);
    mark_origins(review->root, "", draft->folder);
    return review;
}

static void take_fault(struct review *review, const char *message)
{
    g_autoptr(GRegex) origin = g_regex_new("(?:^|(?<=: ))" ORIGIN_MARK "([\\w.*-]*): ", 0, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    if (g_regex_match(origin, message, 0, &match))
        review->fault_place = g_match_info_fetch(match, 1);
    review->fault = g_regex_replace_literal(origin, message, -1, 0, "", 0, NULL);
}

void review_carry_out(struct review *review)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Scenario) scenario = scenario_resolve(review->root, &error);
    if (!scenario ||
        (scenario->experiment.is_set && !experiment_check(scenario, review->root, &error))) {
        take_fault(review, error->message);
        return;
    }
    review->traces = trace_plots_make(scenario, TRACE_COLUMNS, TRACES_MOST);
    review->scenario = g_steal_pointer(&scenario);
}

void review_free(struct review *review)
{
    g_clear_pointer(&review->traces, g_ptr_array_unref);
    g_clear_pointer(&review->scenario, scenario_free);
    setting_free(review->root);
    g_free(review->fault);
    g_free(review->fault_place);
    g_free(review);
}

char *review_describe_stage(const struct stage_config *stage)
{
    struct stage_config copy = *stage;
    const struct scenario alone = {.stages = &copy, .stage_count = 1};
    GString *out = g_string_new(NULL);
    FOR_EACH_DIRECTION (direction) {
        const struct path_outline path = scenario_outline(&alone, direction);
        describe_link_rate(g_string_append(out, direction == UPLINK ? "→ " : "\n← "), path.rate);
        quantity_describe(g_string_append(out, ", "), QUANTITY_TIME, (double)path.delay);
    }
    return g_string_free(out, FALSE);
}

char *review_describe_path(const struct scenario *scenario)
{
    GString *out = g_string_new(NULL);
    describe_path(out, scenario);
    if (scenario->experiment.is_set)
        g_string_append_printf(out, " An experiment of %zu runs.",
                               experiment_point_count(&scenario->experiment) *
                                   (size_t)scenario->experiment.repetitions);
    return g_string_free(out, FALSE);
}
