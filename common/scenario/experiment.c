#include "common/scenario/experiment.h"

#include "common/scenario/binding.h"
#include "common/scenario/scenario.h"

#define AT(field) offsetof(struct experiment, field)
/* clang-format off */
const struct param experiment_params[] = {
    {"repetitions", &param_number, AT(repetitions), "1", "1", G_STRINGIFY(EXPERIMENT_RUNS_MOST),
     .help = "Runs at each point, with seeds derived from `seed`."},
    {"retries", &param_number, AT(retries), "0", "0", G_STRINGIFY(RETRIES_MOST),
     .help = "How often a suspect run is tried again at once."},
    {"parallel", &param_number, AT(parallel), "auto", "1", "256", "auto",
     .help = "Runs at a time. `auto` is one for each core in virtual time, else 1."},
    {0},
};
/* clang-format on */

/* One value or a list of them; NULL for anything else. */
static GStrv texts_of(const struct setting *setting)
{
    const guint count = setting && setting->kind == SETTING_LIST ? setting->children->len : 1;
    g_auto(GStrv) texts = g_new0(char *, count + 1);
    for (guint i = 0; setting && i < count; i++) {
        const struct setting *item =
            setting->kind == SETTING_LIST ? setting_at(setting, i) : setting;
        if (!item->text || !g_utf8_validate(item->text, -1, NULL))
            return NULL;
        texts[i] = g_strdup(item->text);
    }
    return texts[0] ? g_steal_pointer(&texts) : NULL;
}

static bool check_sweep(const struct experiment *experiment, const struct sweep *sweep,
                        GError **error)
{
    for (char **key = sweep->keys; *key; key++) {
        if (strchr(*key, '=') || g_str_has_prefix(*key, "experiment"))
            return fail_input(error, "%s: \"%s\" cannot be swept", sweep->origin, *key);
    }
    for (const struct sweep *earlier = experiment->sweeps; earlier < sweep; earlier++) {
        if (strcmp(earlier->name, sweep->name) == 0)
            return fail_input(error, "%s: %s is swept twice", sweep->origin, sweep->name);
    }
    return true;
}

static bool read_sweep(struct experiment *experiment, const struct setting *group,
                       GStringChunk *strings, GError **error)
{
    static const char *const known[] = {"name", "key", "values", "labels", NULL};
    struct sweep *sweep = &experiment->sweeps[experiment->sweep_count++];
    *sweep = (struct sweep){
        NULL,
        texts_of(setting_child(group, "key")),
        texts_of(setting_child(group, "values")),
        texts_of(setting_child(group, setting_child(group, "labels") ? "labels" : "values")),
        g_string_chunk_insert(strings, group->origin),
        group->folder ? g_string_chunk_insert(strings, group->folder) : NULL};
    bool is_sound = group->kind == SETTING_GROUP && sweep->keys && sweep->values;
    for (guint i = 0; is_sound && i < group->children->len; i++)
        is_sound = g_strv_contains(known, setting_at(group, i)->name);
    const char *name = setting_child_text(group, "name");
    if (!is_sound || (name && !g_utf8_validate(name, -1, NULL)))
        return fail_input(error,
                          "%s: a sweep has a key, values and perhaps a name:  "
                          "{ key = \"link.loss\"; values = [\"0%%\", \"1%%\"]; }",
                          group->origin);
    if (!sweep->labels || g_strv_length(sweep->labels) != g_strv_length(sweep->values))
        return fail_input(error, "%s: a sweep's labels must be as many as its values",
                          group->origin);
    sweep->name = g_string_chunk_insert(strings, name ? name : sweep->keys[0]);
    return check_sweep(experiment, sweep, error);
}

bool experiment_resolve(struct experiment *experiment, const struct setting *root,
                        const struct param_context *context, GError **error)
{
    static const char *const own_keys[] = {"sweep", NULL};
    const struct setting *group = setting_child(root, "experiment");
    param_set_defaults(experiment_params, experiment, context);
    if (!group)
        return true;
    experiment->is_set = true;
    if (group->kind != SETTING_GROUP)
        return fail_input(error, "%s: experiment is a group:  experiment = { repetitions = 5; };",
                          group->origin);
    if (!binding_apply(
            &(struct binding){experiment_params, experiment, context, own_keys, "experiment."},
            group, error))
        return false;
    const struct setting *sweeps = setting_child(group, "sweep");
    const bool is_list = sweeps && sweeps->kind == SETTING_LIST;
    const guint count = is_list ? sweeps->children->len : sweeps != NULL;
    if (count > SWEEPS_MOST)
        return fail_input(error, "%s: more than %d sweeps", sweeps->origin, SWEEPS_MOST);
    experiment->sweeps = g_new0(struct sweep, count);
    int64_t runs = experiment->repetitions;
    for (guint i = 0; i < count; i++) {
        if (!read_sweep(experiment, is_list ? setting_at(sweeps, i) : sweeps, context->strings,
                        error))
            return false;
        runs *= g_strv_length(experiment->sweeps[i].values);
        if (runs > EXPERIMENT_RUNS_MOST)
            return fail_input(error, "%s: this makes more than %d runs",
                              experiment->sweeps[i].origin, EXPERIMENT_RUNS_MOST);
    }
    return true;
}

static void put_texts(struct setting *group, const char *name, char *const *texts,
                      const char *origin)
{
    struct setting *list = setting_new(group, SETTING_LIST, name, origin);
    for (; *texts; texts++)
        setting_new(list, SETTING_VALUE, NULL, origin)->text = g_strdup(*texts);
}

void experiment_write(const struct experiment *experiment, struct setting *root)
{
    if (!experiment->is_set)
        return;
    struct setting *group = setting_new(root, SETTING_GROUP, "experiment", NULL);
    for (const struct param *param = experiment_params; param->name; param++) {
        g_autofree char *text = param_format(param, experiment);
        setting_put(group, param->name, text, NULL);
    }
    struct setting *sweeps = setting_new(group, SETTING_LIST, "sweep", NULL);
    for (size_t i = 0; i < experiment->sweep_count; i++) {
        struct setting *sweep = setting_new(sweeps, SETTING_GROUP, NULL, NULL);
        setting_put(sweep, "name", experiment->sweeps[i].name, NULL);
        put_texts(sweep, "key", experiment->sweeps[i].keys, NULL);
        put_texts(sweep, "values", experiment->sweeps[i].values, NULL);
        put_texts(sweep, "labels", experiment->sweeps[i].labels, NULL);
    }
}

void experiment_clear(struct experiment *experiment)
{
    for (size_t i = 0; i < experiment->sweep_count; i++) {
        g_strfreev(experiment->sweeps[i].keys);
        g_strfreev(experiment->sweeps[i].values);
        g_strfreev(experiment->sweeps[i].labels);
    }
    g_free(experiment->sweeps);
}

GStrv experiment_split_values(const char *text)
{
    g_autoptr(GStrvBuilder) values = g_strv_builder_new();
    int depth = 0;
    for (const char *start = text, *at = text;; at++) {
        depth += (*at == '(') - (*at == ')');
        if (*at && (*at != ',' || depth > 0))
            continue;
        g_autofree char *value = g_strstrip(g_strndup(start, (size_t)(at - start)));
        g_strv_builder_add(values, value);
        start = at + 1;
        if (!*at)
            return g_strv_builder_end(values);
    }
}

static struct setting *sweep_list(struct setting *root, const char *origin)
{
    struct setting *group = setting_child(root, "experiment");
    group = group ? group : setting_new(root, SETTING_GROUP, "experiment", origin);
    struct setting *given = setting_child(group, "sweep");
    if (given && given->kind == SETTING_LIST)
        return given;
    struct setting *list = setting_new(group, SETTING_LIST, "sweep", origin);
    if (given) {
        struct setting *only = setting_copy(given);
        g_clear_pointer(&only->name, g_free);
        g_ptr_array_add(list->children, only);
        g_ptr_array_remove(group->children, given);
    }
    return list;
}

bool experiment_add_sweep(struct setting *root, const char *assignment, const char *origin,
                          GError **error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return fail_input(error, "%s: expected PATH=VALUE,VALUE..., such as link.loss=0%%,1%%",
                          origin);
    g_autofree char *path = g_strstrip(g_strndup(assignment, (size_t)(equals - assignment)));
    g_auto(GStrv) values = experiment_split_values(equals + 1);
    struct setting *list = sweep_list(root, origin);
    struct setting *sweep = NULL;
    for (guint i = 0; i < list->children->len && !sweep; i++) {
        g_auto(GStrv) keys = texts_of(setting_child(setting_at(list, i), "key"));
        if (keys && strcmp(keys[0], path) == 0)
            sweep = setting_at(list, i);
    }
    if (!sweep) {
        sweep = setting_new(list, SETTING_GROUP, NULL, NULL);
        setting_put(sweep, "key", path, origin);
    }
    g_free(sweep->origin);
    sweep->origin = g_strdup(origin);
    g_clear_pointer(&sweep->folder, g_free);
    setting_remove(sweep, "values");
    setting_remove(sweep, "labels");
    put_texts(sweep, "values", values, origin);
    return true;
}

size_t experiment_point_count(const struct experiment *experiment)
{
    size_t count = 1;
    for (size_t i = 0; i < experiment->sweep_count; i++)
        count *= g_strv_length(experiment->sweeps[i].values);
    return count;
}

static const char *experiment_value(const struct experiment *experiment, size_t point, size_t sweep)
{
    for (size_t later = sweep + 1; later < experiment->sweep_count; later++)
        point /= g_strv_length(experiment->sweeps[later].values);
    return experiment->sweeps[sweep]
        .values[point % g_strv_length(experiment->sweeps[sweep].values)];
}

static void give_folder(struct setting *setting, const char *origin, const char *folder)
{
    if (!setting->folder && g_strcmp0(setting->origin, origin) == 0)
        setting->folder = g_strdup(folder);
    for (guint i = 0; i < setting->children->len; i++)
        give_folder(setting_at(setting, i), origin, folder);
}

struct setting *experiment_point(const struct experiment *experiment, const struct setting *root,
                                 size_t point, GError **error)
{
    g_autoptr(Setting) own = setting_copy(root);
    setting_remove(own, "experiment");
    for (size_t i = 0; i < experiment->sweep_count; i++) {
        const struct sweep *sweep = &experiment->sweeps[i];
        for (char **key = sweep->keys; *key; key++) {
            g_autofree char *assignment =
                g_strconcat(*key, "=", experiment_value(experiment, point, i), NULL);
            if (!scenario_override(own, assignment, sweep->origin, error))
                return NULL;
        }
        give_folder(own, sweep->origin, sweep->folder);
    }
    return g_steal_pointer(&own);
}

/* SplitMix64's mix, cut to what every reader of JSON and CSV keeps exact. */
int64_t experiment_seed(int64_t seed, int64_t repetition)
{
    uint64_t value = (uint64_t)seed * UINT64_C(0xd1342543de82ef95) +
                     (uint64_t)repetition * UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return (int64_t)((value ^ value >> 31) >> 16);
}
