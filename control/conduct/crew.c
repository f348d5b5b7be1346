#include "control/conduct/crew.h"

#include "common/scenario/nodes.h"

static gpointer reach(gpointer context)
{
    struct member *member = context;
    member->remote = remote_open(member->config->address, member->crew->key, &member->failure);
    return NULL;
}

char *member_attribute(const struct member *member, const char *text)
{
    const struct node_config *config = member->config;
    if (config->address)
        return g_strdup_printf("node %s (%s): %s", config->name, config->address, text);
    return member->crew->count > 1 ? g_strdup_printf("node %s: %s", config->name, text)
                                   : g_strdup(text);
}

/* Side by side, so that several dead nodes take no longer than one, and are all named. */
static bool reach_all(struct crew *crew, GError **error)
{
    g_autofree GThread **threads = g_new0(GThread *, crew->count);
    for (size_t i = 0; i < crew->count; i++) {
        if (crew->members[i].config->address)
            threads[i] = g_thread_new("reach", reach, &crew->members[i]);
    }
    g_autoptr(GString) causes = g_string_new(NULL);
    for (size_t i = 0; i < crew->count; i++) {
        const struct member *member = &crew->members[i];
        if (threads[i])
            g_thread_join(threads[i]);
        g_autofree char *cause =
            member->failure ? member_attribute(member, member->failure->message) : NULL;
        if (cause)
            g_string_append_printf(causes, "%s%s", causes->len ? "; " : "", cause);
    }
    return causes->len == 0 || fail_system(error, "%s", causes->str);
}

struct crew *crew_open(const struct scenario *scenario, uint32_t ranks, const char *key_path,
                       GError **error)
{
    g_autoptr(Crew) crew = g_new0(struct crew, 1);
    crew->placement = (ranks > 0 ? placement_of_ranks : placement_make)(scenario);
    crew->ranks = ranks;
    crew->members = g_new0(struct member, scenario->node_count);
    bool needs_key = false;
    for (size_t node = 0; node < scenario->node_count; node++) {
        if (!placement_uses_node(crew->placement, node))
            continue;
        crew->members[crew->count++] =
            (struct member){.crew = crew, .config = &scenario->nodes[node]};
        needs_key |= scenario->nodes[node].address != NULL;
    }
    if (needs_key && !(crew->key = lab_key_load(key_path, error)))
        return NULL;
    return reach_all(crew, error) ? g_steal_pointer(&crew) : NULL;
}

static void hang_up(const struct crew *crew)
{
    for (size_t i = 0; i < crew->count; i++) {
        if (crew->members[i].client)
            node_client_hang_up(crew->members[i].client);
    }
}

void crew_free(struct crew *crew)
{
    hang_up(crew);
    for (struct member *member = crew->members; member < crew->members + crew->count; member++) {
        g_clear_pointer(&member->client, node_client_free);
        g_clear_pointer(&member->remote, remote_close);
        g_clear_error(&member->failure);
    }
    g_clear_pointer(&crew->key, lab_key_free);
    placement_free(crew->placement);
    g_free(crew->members);
    g_free(crew);
}

static json_t *describe_member(const struct member *member)
{
    const struct placement *placement = member->crew->placement;
    json_t *logs = json_array();
    const bool is_on_mpi = crew_is_on_mpi(member->crew);
    for (uint32_t rank = 0; is_on_mpi && rank < member->crew->ranks; rank++) {
        g_autofree char *name = placement_rank_log_name(rank);
        json_array_append_new(logs, json_string(name));
    }
    for (size_t part = 0; !is_on_mpi && part < placement->part_count; part++) {
        g_autofree char *name = placement_log_name(placement, part);
        if (&placement->scenario->nodes[placement->parts[part].node] == member->config)
            json_array_append_new(logs, json_string(name));
    }
    return json_pack("{ss ss so}", "name", member->config->name, "address",
                     member->config->address ? member->config->address : LOCAL_NODE, "logs", logs);
}

json_t *crew_describe(const struct crew *crew)
{
    const struct placement *placement = crew->placement;
    json_t *nodes = json_array();
    for (size_t i = 0; i < crew->count; i++)
        json_array_append_new(nodes, describe_member(&crew->members[i]));
    json_t *hops = json_array();
    for (const struct hop *hop = placement->hops;
         crew->ranks == 0 && hop < placement->hops + placement->hop_count; hop++)
        json_array_append_new(hops, json_pack("{ss ss ss}", "from",
                                              placement_node_name(placement, hop->from), "to",
                                              placement_node_name(placement, hop->to), "direction",
                                              direction_name(hop->direction)));
    g_autofree char *id = g_strdup_printf("%08x%08x%08x%08x", g_random_int(), g_random_int(),
                                          g_random_int(), g_random_int());
    return json_pack("{ss so so}", "id", id, "nodes", nodes, "hops", hops);
}

struct member *crew_member_at(const struct crew *crew, enum side side)
{
    const struct scenario *scenario = crew->placement->scenario;
    struct member *member = crew->members;
    while (member->config != &scenario->nodes[scenario->end_nodes[side]])
        member++;
    return member;
}

void crew_note(const struct crew *crew, const char *text)
{
    json_array_append_new(json_object_get(crew->folder->manifest, "notes"), json_readable(text));
    crew->on_note(text);
}

json_t *member_clock(const struct member *member)
{
    if (!member->remote)
        return NULL;
    struct clock_map map = remote_clock(member->remote);
    return json_pack("{sI sI sf}", "node_ns", (json_int_t)map.node_time, "own_ns",
                     (json_int_t)map.own_time, "drift", map.drift);
}

static void note_about(const struct member *member, const char *first, const char *second)
{
    g_autofree char *whole = g_strconcat(first, second, NULL);
    g_autofree char *text = member_attribute(member, whole);
    crew_note(member->crew, text);
}

static void collect_from(const struct member *member)
{
    const struct run_folder *folder = member->crew->folder;
    g_autoptr(GError) error = NULL;
    json_t *clock = member->crew->has_started ? remote_clock_record(member->remote) : NULL;
    json_object_set_new(member->entry, "clock", clock);
    bool collected = remote_collect(member->remote, json_text_at(folder->manifest, "id"),
                                    member->config->name, folder->path, &error);
    if (!member->crew->has_started)
        return;

    if (!collected) {
        json_object_set_new(member->entry, "uncollected", json_readable(error->message));
        note_about(member, "its logs stay there, for `squall collect`: ", error->message);
    }
    if (json_is_false(json_object_get(clock, "chrony_agrees")))
        note_about(member, "chrony and Squall's own exchanges disagree about its clock", NULL);
}

void crew_collect(struct crew *crew)
{
    hang_up(crew);
    for (struct member *member = crew->members; member < crew->members + crew->count; member++) {
        if (member->remote && member->client)
            collect_from(member);
        g_clear_pointer(&member->client, node_client_free);
    }
}
