#include "common/param/match.h"

#include <arpa/inet.h>
#include <inttypes.h>

static gint earlier_first(gconstpointer a, gconstpointer b)
{
    const struct number_range *one = a;
    const struct number_range *other = b;
    return (one->first > other->first) - (one->first < other->first);
}

static bool parse_range(const struct param *param, const char *text, struct number_range *range,
                        GError **error)
{
    struct param number = {.type = &param_number, .least = param->least, .most = param->most};
    const char *dash = *text ? strchr(text + 1, '-') : NULL;
    g_autofree char *first = g_strndup(text, dash ? (size_t)(dash - text) : strlen(text));
    if (!param_parse_quantity(&number, first, &range->first, error) ||
        !param_parse_quantity(&number, dash ? dash + 1 : first, &range->last, error))
        return false;
    return range->first <= range->last ||
           fail_input(error, "the range \"%s\" runs backwards", text);
}

static size_t join_overlaps(struct number_range *ranges, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept > 0 && ranges[i].first <= ranges[kept - 1].last)
            ranges[kept - 1].last = MAX(ranges[kept - 1].last, ranges[i].last);
        else
            ranges[kept++] = ranges[i];
    }
    return kept;
}

static bool parse_set(const struct param *param, const char *text, void *field,
                      const struct param_context *context, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(param_is_word(text, param->keyword) ? "" : text, ",", -1);
    size_t count = g_strv_length(parts);
    struct number_range *ranges = g_new(struct number_range, count);
    if (ranges)
        g_ptr_array_add(context->memory, ranges);
    for (size_t i = 0; i < count; i++) {
        if (!parse_range(param, g_strstrip(parts[i]), &ranges[i], error))
            return false;
    }
    if (ranges)
        qsort(ranges, count, sizeof *ranges, earlier_first);
    *(struct number_set *)field = (struct number_set){ranges, join_overlaps(ranges, count)};
    return true;
}

static char *format_set(const struct param *param, const void *field)
{
    const struct number_set *set = field;
    GString *text = g_string_new(set->count == 0 ? param->keyword : "");
    for (size_t i = 0; i < set->count; i++) {
        g_string_append_printf(text, "%s%" PRId64, i ? ", " : "", set->ranges[i].first);
        if (set->ranges[i].last > set->ranges[i].first)
            g_string_append_printf(text, "-%" PRId64, set->ranges[i].last);
    }
    return g_string_free(text, FALSE);
}

static char *explain_set(const struct param *param)
{
    return g_strdup_printf("a list such as \"3, 7, 10-20\", from %s", param->least);
}

const struct param_type param_number_set = {parse_set, format_set, explain_set,
                                            sizeof(struct number_set), .takes_list = true};

bool number_set_contains(const struct number_set *set, int64_t number)
{
    size_t low = 0;
    for (size_t high = set->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (set->ranges[middle].last < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low < set->count && set->ranges[low].first <= number;
}

static bool parse_prefix(const struct param *param, const char *text, void *field,
                         const struct param_context *context G_GNUC_UNUSED, GError **error)
{
    struct prefix prefix = {0};
    if (!param_is_word(text, param->keyword)) {
        g_auto(GStrv) parts = g_strsplit(text, "/", 2);
        bool ipv6 = strchr(text, ':');
        guint64 bits = ipv6 ? 128 : 32;
        if (!parts[0] ||
            inet_pton(ipv6 ? AF_INET6 : AF_INET, g_strstrip(parts[0]), prefix.address) != 1 ||
            (parts[1] &&
             !g_ascii_string_to_unsigned(g_strstrip(parts[1]), 10, 0, bits, &bits, NULL)))
            return fail_input(error, "\"%s\" is no address, and no prefix such as 10.0.0.0/8",
                              text);
        prefix.version = ipv6 ? 6 : 4;
        prefix.bits = (uint8_t)bits;
    }
    *(struct prefix *)field = prefix;
    return true;
}

static char *format_prefix(const struct param *param, const void *field)
{
    const struct prefix *prefix = field;
    char address[INET6_ADDRSTRLEN];
    if (prefix->version == 0)
        return g_strdup(param->keyword);
    inet_ntop(prefix->version == 6 ? AF_INET6 : AF_INET, prefix->address, address, sizeof address);
    return g_strdup_printf("%s/%u", address, prefix->bits);
}

static char *explain_prefix(const struct param *param G_GNUC_UNUSED)
{
    return g_strdup("an address or a prefix");
}

const struct param_type param_prefix = {parse_prefix, format_prefix, explain_prefix,
                                        sizeof(struct prefix)};

bool prefix_contains(const struct prefix *prefix, uint8_t version, const uint8_t address[16])
{
    size_t whole = prefix->bits / 8;
    int rest = prefix->bits % 8;
    return version == prefix->version && memcmp(prefix->address, address, whole) == 0 &&
           (rest == 0 || (prefix->address[whole] ^ address[whole]) >> (8 - rest) == 0);
}
