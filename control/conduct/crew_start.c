/* All nodes prepare, open their hops, and then start at one instant; or none does. */
#include "control/conduct/crew.h"

#include "common/clock.h"

#include <sys/random.h>

/* For the word to reach every node, besides its round trip. */
#define START_LEAD (3 * MILLISECOND)

static bool fail_at(const struct member *member, GError **error)
{
    g_autofree char *prefix = member_attribute(member, "");
    return fail_within(error, "%s", prefix);
}

static void on_note(const char *text, void *context)
{
    const struct member *member = context;
    g_autofree char *attributed = member_attribute(member, text);
    crew_note(member->crew, attributed);
}

static const struct member *member_of_part(const struct crew *crew, size_t part)
{
    const struct member *member = crew->members;
    while (strcmp(member->config->name, placement_node_name(crew->placement, part)) != 0)
        member++;
    return member;
}

/* A node that is further out listens: this machine may be behind a firewall, and has no address. */
static int reachability(const struct member *member)
{
    if (!member->remote)
        return 0;
    const char *host = remote_host(member->remote);
    return g_str_has_prefix(host, "127.") || strcmp(host, "::1") == 0 ? 1 : 2;
}

static bool sender_listens(const struct crew *crew, const struct hop *hop)
{
    return reachability(member_of_part(crew, hop->from)) >
           reachability(member_of_part(crew, hop->to));
}

static json_t *plan_hops(const struct crew *crew)
{
    json_t *plans = json_array();
    for (size_t i = 0; i < crew->placement->hop_count; i++) {
        json_int_t token;
        if (getrandom(&token, sizeof token, 0) != sizeof token)
            g_error("no random bytes: %s", g_strerror(errno));
        json_array_append_new(plans, json_pack("{sI sb}", "token", token, "sender_listens",
                                               sender_listens(crew, &crew->placement->hops[i])));
    }
    return plans;
}

static bool check_commands_allowed(const struct crew *crew, const json_t *request, GError **error)
{
    for (enum side side = 0; side < SIDES; side++) {
        const struct member *member = crew_member_at(crew, side);
        if (json_object_get(request, side_name(side)) && member->remote &&
            !remote_allows_commands(member->remote)) {
            (void)fail_input(
                error, "it is to run the %s's command, but was started without --allow-commands",
                side_name(side));
            return fail_at(member, error);
        }
    }
    return true;
}

static bool start_worker(struct member *member, const json_t *request, GError **error)
{
    const struct crew *crew = member->crew;
    const struct run_folder *folder = crew->folder;
    if (member->remote) {
        g_auto(GStrv) uploads = run_folder_data_files(folder);
        struct remote_claim claim = {json_text_at(folder->manifest, "id"), folder->path, uploads,
                                     json_object_get(request, "client") &&
                                         member == crew_member_at(crew, SIDE_CLIENT)};
        member->client = node_client_claim(member->remote, &claim, error);
    } else {
        member->client = node_client_spawn(crew_is_on_mpi(crew) ? MPI_PROGRAM : NODE_PROGRAM,
                                           folder->path, error);
    }
    if (!member->client)
        return fail_at(member, error);
    if (crew->ranks > 0 && g_strcmp0(member->client->version, PACKAGE_VERSION) != 0) {
        (void)fail_system(error, "it has Squall %s, and a simulation needs %s on every node",
                          member->client->version, PACKAGE_VERSION);
        return fail_at(member, error);
    }
    member->client->on_note = on_note;
    member->client->context = member;
    json_object_set_new(member->entry, "version", json_readable(member->client->version));
    json_object_set_new(member->entry, "kernel", json_readable(member->client->kernel));
    return true;
}

/* Each member's message then stays in its client's frame. */
static bool await_all(const struct crew *crew, const char *type, GError **error)
{
    for (const struct member *member = crew->members; member < crew->members + crew->count;
         member++) {
        if (!node_client_await(member->client, type, error))
            return fail_at(member, error);
    }
    return true;
}

static json_int_t item_of(const struct member *member, const char *key, size_t index)
{
    return json_integer_value(
        json_array_get(json_object_get(member->client->frame.message, key), index));
}

static bool connect_hops(struct crew *crew, json_t *transits, GError **error)
{
    const struct placement *placement = crew->placement;
    g_autoptr(json_t) peers = json_array();
    for (size_t i = 0; i < placement->hop_count; i++) {
        const struct hop *hop = &placement->hops[i];
        const struct member *listener =
            member_of_part(crew, sender_listens(crew, hop) ? hop->from : hop->to);
        json_array_append_new(peers,
                              json_pack("{ss? sI}", "host",
                                        listener->remote ? remote_host(listener->remote) : NULL,
                                        "port", item_of(listener, "ports", i)));
    }
    for (size_t i = 0; i < crew->count; i++)
        wire_send(crew->members[i].client->fd, "connect", json_pack("{sO}", "peers", peers), NULL);
    if (!await_all(crew, "connected", error))
        return false;
    for (size_t hop = 0; hop < placement->hop_count; hop++) {
        nanos transit = 0;
        for (size_t i = 0; i < crew->count; i++)
            transit = nanos_max(
                transit, nanos_min(item_of(&crew->members[i], "transits", hop), 10 * SECOND));
        json_array_append_new(transits, json_integer(transit));
        crew->longest_transit = nanos_max(crew->longest_transit, transit);
    }
    return true;
}

static void give_the_word(const struct crew *crew, json_t *transits)
{
    nanos lead = crew->count > 1 ? START_LEAD : 0;
    for (size_t i = 0; i < crew->count; i++) {
        if (crew->members[i].remote)
            lead = nanos_max(lead, START_LEAD + 2 * remote_round_trip(crew->members[i].remote));
    }
    const nanos origin = clock_now() + lead;
    for (const struct member *member = crew->members; member < crew->members + crew->count;
         member++)
        wire_send(member->client->fd, "start",
                  json_pack("{sI sI sO so*}", "origin_ns", (json_int_t)origin, "wall_ns",
                            (json_int_t)origin + clock_wall_offset(), "transits", transits, "clock",
                            member_clock(member)),
                  NULL);
}

bool crew_start(struct crew *crew, const char *job, json_t *request, GError **error)
{
    g_autoptr(json_t) common = request;
    json_object_set_new(common, "hops", plan_hops(crew));
    if (!check_commands_allowed(crew, common, error))
        return false;
    for (size_t i = 0; i < crew->count; i++) {
        struct member *member = &crew->members[i];
        member->entry = json_array_get(json_object_get(crew->folder->manifest, "nodes"), i);
        if (!start_worker(member, common, error))
            return false;
        json_t *own = json_copy(common);
        json_object_set_new(own, "node", json_string(member->config->name));
        if (!node_client_request(member->client, job, crew->placement->scenario, own, error))
            return fail_at(member, error);
    }
    g_autoptr(json_t) transits = json_array();
    if (!await_all(crew, "prepared", error) ||
        (crew->placement->hop_count > 0 && !connect_hops(crew, transits, error)))
        return false;
    give_the_word(crew, transits);
    return crew->has_started = true;
}
