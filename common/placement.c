#include "common/placement.h"

#define NO_PART SIZE_MAX

/* Places count from the client, 0, over the stages to the server. */
struct survey {
    const struct scenario *scenario;
    size_t place_count;
    size_t *two_way; /* for each place, its part if that serves both directions; else NO_PART */
    GArray *parts;
    GArray *hops;
};

static size_t node_at(const struct survey *survey, size_t place, enum direction direction)
{
    const struct scenario *scenario = survey->scenario;
    if (place == 0 || place + 1 == survey->place_count)
        return scenario->end_nodes[place == 0 ? SIDE_CLIENT : SIDE_SERVER];
    return scenario->stages[place - 1].nodes[direction];
}

static bool is_stage(const struct survey *survey, size_t place)
{
    return place > 0 && place + 1 < survey->place_count;
}

static struct part *part_at(const struct survey *survey, size_t index)
{
    return &g_array_index(survey->parts, struct part, index);
}

static size_t add_part(const struct survey *survey, size_t node)
{
    struct part part = {.node = node, .hops_in = {NO_HOP, NO_HOP}, .hops_out = {NO_HOP, NO_HOP}};
    return g_array_append_val(survey->parts, part)->len - 1;
}

static void find_two_way_parts(const struct survey *survey)
{
    for (size_t first = 0, end; first < survey->place_count; first = MAX(end, first + 1)) {
        const size_t node = node_at(survey, first, UPLINK);
        bool coupled = false;
        for (end = first; end < survey->place_count && node_at(survey, end, UPLINK) == node &&
                          node_at(survey, end, DOWNLINK) == node;
             end++)
            coupled |=
                is_stage(survey, end) && survey->scenario->stages[end - 1].type->couples_directions;
        size_t part =
            coupled || end - first == survey->place_count ? add_part(survey, node) : NO_PART;
        for (size_t place = first; place < MAX(end, first + 1); place++)
            survey->two_way[place] = part;
    }
}

static void walk(const struct survey *survey, enum direction direction)
{
    size_t current = NO_PART;
    bool was_two_way = false;
    for (size_t step = 0; step < survey->place_count; step++) {
        const size_t place = direction == UPLINK ? step : survey->place_count - 1 - step;
        const size_t node = node_at(survey, place, direction);
        size_t next = survey->two_way[place];
        if (next == NO_PART)
            next = step > 0 && !was_two_way && part_at(survey, current)->node == node
                       ? current
                       : add_part(survey, node);
        if (step > 0 && next != current) {
            part_at(survey, current)->hops_out[direction] = survey->hops->len;
            part_at(survey, next)->hops_in[direction] = survey->hops->len;
            struct hop hop = {current, next, direction};
            g_array_append_val(survey->hops, hop);
        }
        current = next;
        was_two_way = survey->two_way[place] != NO_PART;
        struct part *part = part_at(survey, current);
        part->serves[direction] = true;
        if (!is_stage(survey, place) || (was_two_way && direction == DOWNLINK))
            continue;
        if (part->stage_count++ == 0 || direction == DOWNLINK)
            part->first_stage = (uint32_t)(place - 1);
    }
}

struct placement *placement_make(const struct scenario *scenario)
{
    g_autofree size_t *two_way = g_new0(size_t, scenario->stage_count + 2);
    struct survey survey = {scenario, scenario->stage_count + 2, two_way,
                            g_array_new(FALSE, FALSE, sizeof(struct part)),
                            g_array_new(FALSE, FALSE, sizeof(struct hop))};
    find_two_way_parts(&survey);
    FOR_EACH_DIRECTION (direction)
        walk(&survey, direction);
    struct placement *placement = g_new(struct placement, 1);
    *placement = (struct placement){scenario, NULL, survey.parts->len, NULL, survey.hops->len};
    placement->parts = (void *)g_array_free(survey.parts, FALSE);
    placement->hops = (void *)g_array_free(survey.hops, FALSE);
    return placement;
}

struct placement *placement_of_ranks(const struct scenario *scenario)
{
    const size_t count = scenario->node_count;
    struct placement *placement = g_new(struct placement, 1);
    *placement = (struct placement){scenario, g_new(struct part, count), count,
                                    g_new(struct hop, 2 * count)};
    for (size_t node = 0; node < count; node++) {
        placement->parts[node] = part_of_everything(scenario);
        placement->parts[node].node = node;
        if (node > 0)
            placement->hops[placement->hop_count++] = (struct hop){0, node};
        if (node > 1)
            placement->hops[placement->hop_count++] = (struct hop){node - 1, node};
    }
    return placement;
}

void placement_free(struct placement *placement)
{
    g_free(placement->parts);
    g_free(placement->hops);
    g_free(placement);
}

bool placement_uses_node(const struct placement *placement, size_t node)
{
    for (size_t i = 0; i < placement->part_count; i++) {
        if (placement->parts[i].node == node)
            return true;
    }
    return false;
}

const char *placement_node_name(const struct placement *placement, size_t part)
{
    return placement->scenario->nodes[placement->parts[part].node].name;
}

char *placement_rank_log_name(uint32_t rank)
{
    return g_strdup_printf("rank-%u.sqlog", rank);
}

char *placement_log_name(const struct placement *placement, size_t part)
{
    const char *node = placement_node_name(placement, part);
    return placement->part_count == 1 ? g_strconcat(node, ".sqlog", NULL)
                                      : g_strdup_printf("%s.%zu.sqlog", node, part + 1);
}
