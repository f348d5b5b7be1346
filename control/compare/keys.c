#include "control/compare/keys.h"

#include "common/param/series.h"
#include "control/compare/operand.h"
#include "control/description.h"

#define DIGEST_DIGITS 8

struct key {
    char *path;
    size_t direction_at; /* where in the path a direction would stand */
    char *texts[OPERANDS][DIRECTIONS];
};

struct gathering {
    GPtrArray *keys; /* in the order first seen */
    GHashTable *by_path;
    const struct scenario *scenarios[OPERANDS];
    int side;
};

/* Where in the tree a setting stands. */
struct position {
    const char *path;
    size_t direction_at;
    bool applies[DIRECTIONS];
};

static void free_key(gpointer data)
{
    struct key *key = data;
    for (int side = 0; side < OPERANDS; side++) {
        FOR_EACH_DIRECTION (direction)
            g_free(key->texts[side][direction]);
    }
    g_free(key->path);
    g_free(key);
}

/* Every run names its files alike, so they are told apart by what they hold. */
static char *with_digests(const struct scenario *scenario, const char *text)
{
    GString *result = g_string_new(text);
    for (guint i = 0; i < scenario->store.series->len; i++) {
        const struct series *series = g_ptr_array_index(scenario->store.series, i);
        if (!strstr(result->str, series->path))
            continue;
        g_autofree char *digest = g_compute_checksum_for_data(
            G_CHECKSUM_SHA256, (const guchar *)series->values, series->count * sizeof(int64_t));
        g_autofree char *name = g_strdup_printf("data %.*s", DIGEST_DIGITS, digest);
        g_string_replace(result, series->path, name, 0);
    }
    return g_string_free(result, FALSE);
}

static void put(const struct gathering *gathering, struct position position, const char *text)
{
    struct key *key = g_hash_table_lookup(gathering->by_path, position.path);
    if (!key) {
        key = g_new(struct key, 1);
        *key = (struct key){g_strdup(position.path), position.direction_at};
        g_ptr_array_add(gathering->keys, key);
        g_hash_table_insert(gathering->by_path, key->path, key);
    }
    FOR_EACH_DIRECTION (direction) {
        char **own = &key->texts[gathering->side][direction];
        if (position.applies[direction] && !*own)
            *own = with_digests(gathering->scenarios[gathering->side], text);
    }
}

static void gather(const struct gathering *gathering, const struct setting *setting,
                   struct position position)
{
    if (setting->kind == SETTING_VALUE)
        put(gathering, position, setting->text);
    for (guint i = 0; setting->kind != SETTING_VALUE && i < setting->children->len; i++) {
        const struct setting *child = setting_at(setting, i);
        const char *dot = *position.path ? "." : "";
        g_autofree char *path = child->name ? g_strconcat(position.path, dot, child->name, NULL)
                                            : g_strdup_printf("%s.%u", position.path, i + 1);
        struct position below = position;
        below.path = path;
        below.direction_at = child->name ? position.direction_at : strlen(path);
        FOR_EACH_DIRECTION (direction) {
            if (child->kind == SETTING_GROUP &&
                g_strcmp0(child->name, direction_name(direction)) == 0) {
                below.path = position.path;
                below.applies[direction_reverse(direction)] = false;
            }
        }
        gather(gathering, child, below);
    }
}

static bool has_stage_like(const struct scenario *scenario, const struct stage_config *stage)
{
    for (size_t i = 0; i < scenario->stage_count; i++) {
        if (strcmp(scenario->stages[i].name, stage->name) == 0)
            return scenario->stages[i].type == stage->type;
    }
    return false;
}

/* A stage that the other lacks shows in the pipeline, and not in a hundred keys. */
static void gather_stages(const struct gathering *gathering, const struct setting *pipeline)
{
    const struct scenario *scenario = gathering->scenarios[gathering->side];
    g_autoptr(GString) names = g_string_new(NULL);
    for (guint i = 0; i < scenario->stage_count; i++) {
        const struct stage_config *stage = &scenario->stages[i];
        g_string_append_printf(names, "%s%s (%s)", i > 0 ? ", " : "", stage->name,
                               stage->type->name);
        if (has_stage_like(gathering->scenarios[!gathering->side], stage))
            gather(gathering, setting_at(pipeline, i),
                   (struct position){stage->name, strlen(stage->name), {true, true}});
    }
    put(gathering, (struct position){"pipeline", 0, {true, true}}, names->str);
}

static void gather_run(const struct gathering *gathering, const struct stored_run *run)
{
    static const char *const facts[] = {"time", "command", "server", "changes"};
    g_autofree char *text = scenario_write(run->scenario);
    g_autoptr(Setting) root = setting_parse(text, run->folder, NULL);
    if (root) {
        gather_stages(gathering, setting_child(root, "pipeline"));
        setting_remove(root, "pipeline");
        gather(gathering, root, (struct position){"", 0, {true, true}});
    }
    for (size_t i = 0; i < G_N_ELEMENTS(facts); i++) {
        const json_t *fact = json_object_get(run->manifest, facts[i]);
        g_autofree char *path = g_strdup_printf("(%s)", facts[i]);
        g_autofree char *list = json_array_size(fact) > 0 ? json_dumps(fact, 0) : NULL;
        if (list || json_is_string(fact))
            put(gathering, (struct position){path, 0, {true, true}},
                list ? list : json_string_value(fact));
    }
    g_autofree char *proxy = describe_proxy(run->manifest);
    if (proxy)
        put(gathering, (struct position){"(proxy)", 0, {true, true}}, proxy);
}

static void add_if_different(json_t *rows, const char *path, const struct key *key,
                             enum direction direction)
{
    const char *one = key->texts[0][direction];
    const char *other = key->texts[1][direction];
    if (g_strcmp0(one, other) != 0)
        json_array_append_new(rows, json_pack("{so s[oo]}", "key", json_readable(path), "values",
                                              json_readable(one), json_readable(other)));
}

static void add_differences(json_t *rows, const struct key *key)
{
    if (g_strcmp0(key->texts[0][UPLINK], key->texts[0][DOWNLINK]) == 0 &&
        g_strcmp0(key->texts[1][UPLINK], key->texts[1][DOWNLINK]) == 0) {
        add_if_different(rows, key->path, key, UPLINK);
        return;
    }
    FOR_EACH_DIRECTION (direction) {
        g_autofree char *path =
            g_strdup_printf("%.*s.%s%s", (int)key->direction_at, key->path,
                            direction_name(direction), key->path + key->direction_at);
        add_if_different(rows, path, key, direction);
    }
}

json_t *keys_compare(const struct stored_run *one, const struct stored_run *other)
{
    g_autoptr(GPtrArray) keys = g_ptr_array_new_with_free_func(free_key);
    g_autoptr(GHashTable) by_path = g_hash_table_new(g_str_hash, g_str_equal);
    struct gathering gathering = {keys, by_path, {one->scenario, other->scenario}};
    gather_run(&gathering, one);
    gathering.side = 1;
    gather_run(&gathering, other);
    json_t *rows = json_array();
    for (guint i = 0; i < keys->len; i++)
        add_differences(rows, g_ptr_array_index(keys, i));
    return rows;
}
