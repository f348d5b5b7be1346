#include "control/workbench/draft_parts.h"

#include "common/remote/endpoint.h"
#include "common/scenario/nodes.h"
#include "common/scenario/scenario.h"

guint draft_count(const struct draft *draft, const char *list)
{
    const struct setting *found = place_find(draft->root, list);
    if (!found)
        return 0;
    return found->kind == SETTING_LIST ? found->children->len : found->kind == SETTING_GROUP;
}

char *draft_item_place(const struct draft *draft, const char *list, guint index)
{
    const struct setting *found = place_find(draft->root, list);
    return found && found->kind == SETTING_GROUP ? g_strdup(list)
                                                 : g_strdup_printf("%s.%u", list, index + 1);
}

struct setting *draft_item(const struct draft *draft, const char *list, guint index)
{
    g_autofree char *place = draft_item_place(draft, list, index);
    return place_find(draft->root, place);
}

static struct setting *make_list(struct draft *draft, const char *place)
{
    struct setting *list = place_find(draft->root, place);
    if (!list) {
        setting_put(draft->root, place, "", NULL);
        list = place_find(draft->root, place);
    }
    if (list->kind == SETTING_GROUP) {
        struct setting *only = setting_new(NULL, SETTING_GROUP, NULL, NULL);
        GPtrArray *none = only->children;
        only->children = list->children;
        list->children = none;
        g_ptr_array_add(list->children, only);
    }
    g_clear_pointer(&list->text, g_free);
    list->kind = SETTING_LIST;
    return list;
}

static bool has_name(const struct setting *list, const char *name)
{
    for (guint i = 0; i < list->children->len; i++) {
        if (g_strcmp0(scenario_stage_name(setting_at(list, i)), name) == 0)
            return true;
    }
    return false;
}

void draft_insert(struct draft *draft, const char *list, guint index, const char *type)
{
    draft_begin_edit(draft, NULL);
    struct setting *items = make_list(draft, list);
    g_autofree char *name = g_strdup(type);
    for (unsigned number = 2; has_name(items, name); number++) {
        g_free(name);
        name = g_strdup_printf("%s%u", type, number);
    }
    struct setting *item = setting_new(NULL, SETTING_GROUP, NULL, NULL);
    setting_put(item, "name", name, NULL);
    setting_put(item, "type", type, NULL);
    g_ptr_array_insert(items->children, (int)MIN(index, items->children->len), item);
}

void draft_remove(struct draft *draft, const char *list, guint index)
{
    g_autofree char *place = draft_item_place(draft, list, index);
    draft_begin_edit(draft, NULL);
    place_remove(draft->root, place);
}

void draft_move_stage(struct draft *draft, guint from, guint to)
{
    draft_begin_edit(draft, NULL);
    GPtrArray *stages = make_list(draft, STAGES_PLACE)->children;
    g_ptr_array_insert(stages, (int)to, g_ptr_array_steal_index(stages, from));
}

void draft_prepare_experiment(struct draft *draft)
{
    if (setting_child(draft->root, EXPERIMENT_PLACE) || draft_count(draft, WORKLOADS_PLACE) > 0)
        return;
    setting_remove(draft->root, WORKLOADS_PLACE);
    setting_put(draft->root, WORKLOADS_PLACE ".type", workload_kinds[WORKLOAD_BULK].name, NULL);
    setting_put(draft->root, WORKLOADS_PLACE ".duration", DEFAULT_DOWNLOAD_TIME, NULL);
}

void draft_add_sweep(struct draft *draft)
{
    const struct setting *first = draft_item(draft, STAGES_PLACE, 0);
    const char *stage = first ? scenario_stage_name(first) : NULL;
    g_autofree char *key = stage ? g_strconcat(stage, ".loss", NULL) : g_strdup("");
    draft_begin_edit(draft, NULL);
    draft_prepare_experiment(draft);
    struct setting *sweep = setting_new(make_list(draft, SWEEPS_PLACE), SETTING_GROUP, NULL, NULL);
    setting_put(sweep, "key", key, NULL);
    struct setting *values = setting_new(sweep, SETTING_LIST, "values", NULL);
    setting_new(values, SETTING_VALUE, NULL, NULL)->text = g_strdup("0%");
    setting_new(values, SETTING_VALUE, NULL, NULL)->text = g_strdup("1%");
}

static void add_keys(GStrvBuilder *keys, const char *prefix, const struct param *table)
{
    for (; table->name; table++) {
        g_autofree char *key = place_join(prefix, table->name);
        g_strv_builder_add(keys, key);
    }
}

GStrv draft_sweep_keys(const struct draft *draft)
{
    g_autoptr(GStrvBuilder) keys = g_strv_builder_new();
    for (guint i = 0; i < draft_count(draft, STAGES_PLACE); i++) {
        const struct setting *stage = draft_item(draft, STAGES_PLACE, i);
        const char *type_name = setting_child_text(stage, "type");
        const struct stage_type *type = type_name ? stage_type_find(type_name, NULL) : NULL;
        if (type && scenario_stage_name(stage))
            add_keys(keys, scenario_stage_name(stage), type->params);
    }
    add_keys(keys, "", general_params_table);
    return g_strv_builder_end(keys);
}

bool draft_add_node(struct draft *draft, const char *name, const char *address, GError **error)
{
    g_autofree char *host = NULL;
    g_autofree char *place = place_join("nodes", name);
    if (!node_name_is_valid(name) || !setting_is_name(name) || strcmp(name, LOCAL_NODE) == 0)
        return fail_input(error,
                          "a node's name is a letter, then up to %d letters, digits, - and _, "
                          "and not \"local\"",
                          NODE_NAME_LIMIT - 1);
    if (place_find(draft->root, place))
        return fail_input(error, "there is a node named %s already", name);
    if (!param_is_word(address, LOCAL_NODE) &&
        !endpoint_parse(address, &host, &(uint16_t){0}, error))
        return false;
    draft_begin_edit(draft, NULL);
    setting_put(draft->root, place, address, NULL);
    return true;
}

static void unplace(struct setting *group, const char *place, const char *name)
{
    const struct setting *found = place_find(group, place);
    if (found && g_strcmp0(found->text, name) == 0)
        place_remove(group, place);
}

void draft_remove_node(struct draft *draft, const char *name)
{
    g_autofree char *place = place_join("nodes", name);
    draft_begin_edit(draft, NULL);
    for (guint i = 0; i < draft_count(draft, STAGES_PLACE); i++) {
        struct setting *stage = draft_item(draft, STAGES_PLACE, i);
        unplace(stage, "node", name);
        unplace(stage, "uplink.node", name);
        unplace(stage, "downlink.node", name);
    }
    unplace(draft->root, "client.node", name);
    unplace(draft->root, "server.node", name);
    place_remove(draft->root, place);
}

const char *draft_node_of(const struct setting *group)
{
    const struct setting *node = group ? setting_find(group, "uplink.node") : NULL;
    if (group && !node)
        node = setting_child(group, "node");
    return node && node->text && !param_is_word(node->text, "auto") ? node->text : NULL;
}
