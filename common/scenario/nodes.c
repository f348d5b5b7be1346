#include "common/scenario/nodes.h"

#include "common/stages/shared_params.h"
#include "common/suggest.h"

bool node_name_is_valid(const char *name)
{
    size_t length = strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_");
    return g_ascii_isalpha(*name) && name[length] == '\0' && length <= NODE_NAME_LIMIT;
}

size_t node_find(const struct scenario *scenario, const char *name)
{
    size_t index = 0;
    while (index < scenario->node_count && g_strcmp0(scenario->nodes[index].name, name) != 0)
        index++;
    return index;
}

static bool is_address(const char *text)
{
    const char *colon = strrchr(text, ':');
    if (!colon || colon == text ||
        !g_ascii_string_to_unsigned(colon + 1, 10, 1, UINT16_MAX, NULL, NULL))
        return false;
    size_t length = (size_t)(colon - text);
    if (*text == '[')
        return colon[-1] == ']' && length > 2 &&
               strspn(text + 1, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS ":.%-_") == length - 2;
    return strspn(text, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS ".-_") == length;
}

static bool add_declared(struct scenario *scenario, const struct setting *node, GError **error)
{
    if (!node_name_is_valid(node->name))
        return fail_input(error,
                          "%s: a node's name is a letter, then up to %d letters, digits, - and _",
                          node->origin, NODE_NAME_LIMIT - 1);
    g_autofree char *address = g_strstrip(g_strdup(node->text ? node->text : ""));
    bool local = param_is_word(address, LOCAL_NODE);
    if (!local && !is_address(address))
        return fail_input(error,
                          "%s: nodes.%s: \"%s\" is neither \"local\" nor an address with a port, "
                          "such as lab1:7400 or [fd00::1]:7400",
                          node->origin, node->name, address);
    if (!local && strcmp(node->name, LOCAL_NODE) == 0)
        return fail_input(error, "%s: the name local is kept for this machine", node->origin);
    for (size_t i = 0; !local && i < scenario->node_count; i++) {
        if (g_strcmp0(scenario->nodes[i].address, address) == 0)
            return fail_input(error, "%s: %s and %s are both %s; a node can have several stages",
                              node->origin, scenario->nodes[i].name, node->name, address);
    }
    GStringChunk *strings = scenario->store.strings;
    scenario->nodes[scenario->node_count++] =
        (struct node_config){g_string_chunk_insert(strings, node->name),
                             local ? NULL : g_string_chunk_insert(strings, address)};
    return true;
}

/* A NULL name stands for this machine. */
static bool assign(struct scenario *scenario, const char *name, const struct setting *given,
                   size_t *index, GError **error)
{
    name = name ? name : LOCAL_NODE;
    *index = node_find(scenario, name);
    if (*index < scenario->node_count)
        return true;
    if (strcmp(name, LOCAL_NODE) == 0) {
        scenario->nodes[scenario->node_count++] = (struct node_config){LOCAL_NODE, NULL};
        return true;
    }
    struct suggestion nearest = {.typed = name};
    for (size_t i = 0; i < scenario->node_count; i++)
        suggestion_offer(&nearest, scenario->nodes[i].name);
    if (nearest.best)
        return fail_input(error, "%s: unknown node \"%s\"; did you mean \"%s\"?", given->origin,
                          name, nearest.best);
    return fail_input(error,
                      "%s: unknown node \"%s\"; declare it:  nodes = { %s = \"HOST:7400\"; };",
                      given->origin, name, node_name_is_valid(name) ? name : "NAME");
}

static bool place_stage(struct scenario *scenario, struct stage_config *stage,
                        const struct setting *group, GError **error)
{
    const struct setting *given = NULL;
    FOR_EACH_DIRECTION (direction) {
        g_autofree char *key = g_strconcat(direction_name(direction), ".node", NULL);
        given = setting_find(group, key);
        given = given ? given : setting_child(group, "node");
        const struct shared_params *params = stage->params[direction];
        if (!assign(scenario, params->node, given, &stage->nodes[direction], error))
            return false;
    }
    return !stage->type->couples_directions || stage->nodes[UPLINK] == stage->nodes[DOWNLINK] ||
           fail_input(error,
                      "%s: the directions of %s act on each other, so %s needs one node for both",
                      (given ? given : group)->origin, stage->type->name, stage->name);
}

/* Unless it is placed, an end is on this machine: with its stage, if that is here too. */
static bool place_end(struct scenario *scenario, enum side side, const struct setting *root,
                      GError **error)
{
    const char *name = scenario->general.ends[side].node;
    size_t beside = side == SIDE_CLIENT
                        ? scenario->stages[0].nodes[UPLINK]
                        : scenario->stages[scenario->stage_count - 1].nodes[DOWNLINK];
    if (!name && !scenario->nodes[beside].address)
        name = scenario->nodes[beside].name;
    g_autofree char *key = g_strconcat(side_name(side), ".node", NULL);
    return assign(scenario, name, setting_find(root, key), &scenario->end_nodes[side], error);
}

bool nodes_resolve(struct scenario *scenario, const struct setting *root, GError **error)
{
    const struct setting *nodes = setting_child(root, "nodes");
    if (nodes && (nodes->kind != SETTING_GROUP || nodes->children->len > NODE_LIMIT))
        return fail_input(error,
                          "%s: nodes is a group of up to %d:  nodes = { cell = \"lab1:7400\"; };",
                          nodes->origin, NODE_LIMIT);
    guint declared = nodes ? nodes->children->len : 0;
    scenario->nodes = g_new0(struct node_config, declared + 1);
    for (guint i = 0; i < declared; i++) {
        if (!add_declared(scenario, setting_at(nodes, i), error))
            return false;
    }
    const struct setting *pipeline = setting_child(root, "pipeline");
    for (guint i = 0; i < scenario->stage_count; i++) {
        if (!place_stage(scenario, &scenario->stages[i], setting_at(pipeline, i), error))
            return false;
    }
    return place_end(scenario, SIDE_CLIENT, root, error) &&
           place_end(scenario, SIDE_SERVER, root, error);
}

void nodes_keep(struct scenario *scenario, size_t count)
{
    scenario->node_count = MAX(count, 1);
    if (count == 0)
        scenario->nodes[0] = (struct node_config){LOCAL_NODE, NULL};
    const char *first = count > 0 ? scenario->nodes[0].name : NULL;
    for (enum side side = 0; side < SIDES; side++) {
        scenario->end_nodes[side] = 0;
        scenario->general.ends[side].node = first;
    }
    for (size_t i = 0; i < scenario->stage_count * DIRECTIONS; i++) {
        struct stage_config *stage = &scenario->stages[i / DIRECTIONS];
        stage->nodes[i % DIRECTIONS] = 0;
        ((struct shared_params *)stage->params[i % DIRECTIONS])->node = first;
    }
}

void nodes_write(const struct scenario *scenario, struct setting *root)
{
    for (size_t i = 0; i < scenario->node_count; i++) {
        const struct node_config *node = &scenario->nodes[i];
        g_autofree char *key = g_strconcat("nodes.", node->name, NULL);
        /* The order of a topology's nodes is that of their hosts. */
        if (strcmp(node->name, LOCAL_NODE) != 0 ||
            (scenario->node_count > 1 && scenario->general.topology.shape != TOPOLOGY_NONE))
            setting_put(root, key, node->address ? node->address : LOCAL_NODE, NULL);
    }
}
