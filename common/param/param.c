#include "common/param/param.h"

#include "common/suggest.h"

#include <arpa/inet.h>

#define QUEUE_LIMIT_MOST INT64_C(1000000000000)

bool param_is_word(const char *text, const char *word)
{
    g_autofree char *trimmed = g_strstrip(g_strdup(text));
    return word && g_ascii_strcasecmp(trimmed, word) == 0;
}

static bool mention_keyword(const struct param *param, GError **error)
{
    if (param->keyword && error && *error) {
        g_autofree char *cause = (*error)->message;
        (*error)->message = g_strdup_printf("%s; \"%s\" is allowed too", cause, param->keyword);
    }
    return false;
}

int64_t param_bound(const struct param *param, const char *text)
{
    struct quantity value;
    if (!quantity_parse(text, QUANTITY_BIT(param->type->kind), &value, NULL))
        g_error("%s has a bad bound in its table", param->name);
    return value.value;
}

char *param_file_path(const struct param_context *context, const char *name)
{
    bool as_written =
        !context->folder || strcmp(context->folder, ".") == 0 || g_path_is_absolute(name);
    return as_written ? g_strdup(name) : g_build_filename(context->folder, name, NULL);
}

bool param_parse_quantity(const struct param *param, const char *text, int64_t *value,
                          GError **error)
{
    struct quantity read = {.value = PARAM_KEYWORD};
    if (!param_is_word(text, param->keyword)) {
        if (!quantity_parse(text, QUANTITY_BIT(param->type->kind), &read, error))
            return mention_keyword(param, error);
        if (read.value < param_bound(param, param->least) ||
            read.value > param_bound(param, param->most)) {
            (void)fail_input(error, "\"%s\" is out of range: %s to %s", text, param->least,
                             param->most);
            return mention_keyword(param, error);
        }
    }
    *value = read.value;
    return true;
}

static bool parse_number(const struct param *param, const char *text, void *field,
                         const struct param_context *context G_GNUC_UNUSED, GError **error)
{
    return param_parse_quantity(param, text, field, error);
}

static char *format_number(const struct param *param, const void *field)
{
    int64_t value = *(const int64_t *)field;
    if (param->keyword && value == PARAM_KEYWORD)
        return g_strdup(param->keyword);
    return quantity_format(param->type->kind, value);
}

static char *explain_number(const struct param *param)
{
    return g_strdup_printf("%s to %s", param->least, param->most);
}

#define NUMBER_TYPE(quantity)                                                                      \
    {                                                                                              \
        parse_number, format_number, explain_number, sizeof(int64_t), quantity                     \
    }
const struct param_type param_number = NUMBER_TYPE(QUANTITY_NUMBER);
const struct param_type param_time = NUMBER_TYPE(QUANTITY_TIME);
const struct param_type param_rate = NUMBER_TYPE(QUANTITY_RATE);
const struct param_type param_size = NUMBER_TYPE(QUANTITY_SIZE);
const struct param_type param_probability = NUMBER_TYPE(QUANTITY_PROBABILITY);
const struct param_type param_frequency = NUMBER_TYPE(QUANTITY_FREQUENCY);

static bool parse_factor(const struct param *param, const char *text, void *field,
                         const struct param_context *context G_GNUC_UNUSED, GError **error)
{
    char *end;
    const double value = g_ascii_strtod(text, &end);
    if (!param_is_word(end, "") || !(value >= g_ascii_strtod(param->least, NULL) &&
                                     value <= g_ascii_strtod(param->most, NULL)))
        return fail_input(error, "\"%s\" is no number from %s to %s", text, param->least,
                          param->most);
    *(double *)field = value;
    return true;
}

static char *format_factor(const struct param *param G_GNUC_UNUSED, const void *field)
{
    char text[G_ASCII_DTOSTR_BUF_SIZE];
    return g_strdup(g_ascii_formatd(text, sizeof text, "%.15g", *(const double *)field));
}

const struct param_type param_factor = {parse_factor, format_factor, explain_number,
                                        sizeof(double)};

static bool parse_queue_limit(const struct param *param, const char *text, void *field,
                              const struct param_context *context G_GNUC_UNUSED, GError **error)
{
    struct quantity read = {QUANTITY_PACKETS, PARAM_KEYWORD};
    if (param_is_word(text, "unlimited")) {
        read.value = QUEUE_LIMIT_MOST;
    } else if (!param_is_word(text, param->keyword)) {
        unsigned kinds = QUANTITY_BIT(QUANTITY_PACKETS) | QUANTITY_BIT(QUANTITY_SIZE) |
                         QUANTITY_BIT(QUANTITY_TIME);
        if (!quantity_parse(text, kinds, &read, error))
            return mention_keyword(param, error);
        if (read.value < 0 || read.value > QUEUE_LIMIT_MOST) {
            g_autofree char *most = quantity_format(read.kind, QUEUE_LIMIT_MOST);
            return fail_input(error, "\"%s\" is out of range: 0 to %s", text, most);
        }
        if (read.value == 0)
            read.kind = QUANTITY_PACKETS;
    }
    *(struct quantity *)field = read;
    return true;
}

static char *format_queue_limit(const struct param *param, const void *field)
{
    const struct quantity *limit = field;
    if (limit->value == PARAM_KEYWORD)
        return g_strdup(param->keyword);
    if (limit->kind == QUANTITY_PACKETS && limit->value == QUEUE_LIMIT_MOST)
        return g_strdup("unlimited");
    return quantity_format(limit->kind, limit->value);
}

static char *explain_queue_limit(const struct param *param G_GNUC_UNUSED)
{
    return g_strdup("packets, a size, a time, unlimited");
}

const struct param_type param_queue_limit = {parse_queue_limit, format_queue_limit,
                                             explain_queue_limit, sizeof(struct quantity)};

static char *explain_choice(const struct param *param)
{
    GString *list = g_string_new(NULL);
    for (const char *const *choice = param->choices; *choice; choice++)
        g_string_append_printf(list, "%s%s", list->len ? ", " : "", *choice);
    return g_string_free(list, FALSE);
}

static bool parse_choice(const struct param *param, const char *text, void *field,
                         const struct param_context *context G_GNUC_UNUSED, GError **error)
{
    struct suggestion nearest = {.typed = text};
    for (unsigned index = 0; param->choices[index]; index++) {
        if (param_is_word(text, param->choices[index])) {
            *(unsigned *)field = index;
            return true;
        }
        suggestion_offer(&nearest, param->choices[index]);
    }
    g_autofree char *choices = explain_choice(param);
    return fail_input(error, "\"%s\" is not one of %s; did you mean \"%s\"?", text, choices,
                      nearest.best);
}

static char *format_choice(const struct param *param, const void *field)
{
    return g_strdup(param->choices[*(const unsigned *)field]);
}

const struct param_type param_choice = {parse_choice, format_choice, explain_choice,
                                        sizeof(unsigned)};

static bool parse_flag(const struct param *param G_GNUC_UNUSED, const char *text, void *field,
                       const struct param_context *context G_GNUC_UNUSED, GError **error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t index = 0; index < G_N_ELEMENTS(words); index++) {
        if (param_is_word(text, words[index])) {
            *(bool *)field = index % 2 == 1;
            return true;
        }
    }
    return fail_input(error, "\"%s\" is neither true nor false", text);
}

static char *format_flag(const struct param *param G_GNUC_UNUSED, const void *field)
{
    return g_strdup(*(const bool *)field ? "true" : "false");
}

static char *explain_flag(const struct param *param G_GNUC_UNUSED)
{
    return g_strdup("true, false");
}

const struct param_type param_flag = {parse_flag, format_flag, explain_flag, sizeof(bool)};

static bool parse_text(const struct param *param, const char *text, void *field,
                       const struct param_context *context, GError **error)
{
    if (!g_utf8_validate(text, -1, NULL))
        return fail_input(error, "\"%s\" is not UTF-8; save the file as UTF-8", text);
    *(const char **)field =
        param_is_word(text, param->keyword) ? NULL : g_string_chunk_insert(context->strings, text);
    return true;
}

static char *format_text(const struct param *param, const void *field)
{
    const char *text = *(const char *const *)field;
    return g_strdup(text ? text : param->keyword);
}

static char *explain_text(const struct param *param)
{
    if (param->type == &param_text)
        return g_strdup("text");
    return g_strdup(param->type == &param_ipv4 ? "an IPv4 address" : "an IPv6 address");
}

const struct param_type param_text = {parse_text, format_text, explain_text, sizeof(char *)};

static bool is_host_address(int family, const struct in6_addr *address)
{
    uint8_t first = address->s6_addr[0];
    if (family == AF_INET)
        return first != 0 && first != IN_LOOPBACKNET && first < 224;
    return first != 0 && !IN6_IS_ADDR_MULTICAST(address) && !IN6_IS_ADDR_LINKLOCAL(address);
}

static bool parse_address(const struct param *param, const char *text, void *field,
                          const struct param_context *context, GError **error)
{
    if (param_is_word(text, param->keyword))
        return parse_text(param, text, field, context, error);
    int family = param->type == &param_ipv4 ? AF_INET : AF_INET6;
    g_autofree char *trimmed = g_strstrip(g_strdup(text));
    struct in6_addr address;
    if (inet_pton(family, trimmed, &address) != 1)
        return fail_input(error, "\"%s\" is not an address such as %s", text,
                          family == AF_INET ? "10.0.0.1" : "fd00::1");
    if (!is_host_address(family, &address))
        return fail_input(error, "\"%s\" is a loopback, link-local, multicast or reserved address",
                          text);
    char usual_form[INET6_ADDRSTRLEN];
    inet_ntop(family, &address, usual_form, sizeof usual_form);
    return parse_text(param, usual_form, field, context, error);
}

const struct param_type param_ipv4 = {parse_address, format_text, explain_text, sizeof(char *)};
const struct param_type param_ipv6 = {parse_address, format_text, explain_text, sizeof(char *)};

const struct param *param_find(const struct param *table, const char *name)
{
    for (; table->name; table++) {
        if (strcmp(table->name, name) == 0)
            return table;
    }
    return NULL;
}

const struct param *param_find_file(const struct param *table, const char *group)
{
    g_autofree char *name = g_strconcat(group, ".file", NULL);
    return param_find(table, name);
}

size_t param_count(const struct param *table)
{
    size_t count = 0;
    while (table[count].name)
        count++;
    return count;
}

void param_set_defaults(const struct param *table, void *values,
                        const struct param_context *context)
{
    for (; table->name; table++) {
        if (!param_parse(table, table->fallback, values, context, NULL))
            g_error("%s has a bad default in its table", table->name);
    }
}

bool param_parse(const struct param *param, const char *text, void *values,
                 const struct param_context *context, GError **error)
{
    return param->type->parse(param, text, (char *)values + param->offset, context, error);
}

char *param_format(const struct param *param, const void *values)
{
    return param->type->format(param, (const char *)values + param->offset);
}
