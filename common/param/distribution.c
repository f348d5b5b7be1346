#include "common/param/distribution.h"

#include "common/decimal.h"
#include "common/param/value_file.h"
#include "common/suggest.h"

static const struct form {
    const char *name;
    guint arguments;
    const char *usage;
} forms[] = {
    [SHAPE_CONSTANT] = {"constant", 1, "constant(VALUE)"},
    [SHAPE_UNIFORM] = {"uniform", 2, "uniform(LEAST, MOST)"},
    [SHAPE_NORMAL] = {"normal", 2, "normal(MEAN, DEVIATION)"},
    [SHAPE_LOGNORMAL] = {"lognormal", 2, "lognormal(MEAN, DEVIATION)"},
    [SHAPE_EXPONENTIAL] = {"exponential", 1, "exponential(MEAN)"},
    [SHAPE_PARETO] = {"pareto", 2, "pareto(MEAN, INDEX)"},
    [SHAPE_FILE] = {"file", 0, "file(NAME) or file(NAME, UNIT)"},
    [SHAPE_SEQUENCE] = {"sequence", 0, "sequence(NAME) or sequence(NAME, UNIT)"},
};

int64_t distribution_mean(const struct distribution *distribution)
{
    if (distribution->shape == SHAPE_UNIFORM)
        return (distribution->a + distribution->b) / 2;
    return distribution->a;
}

int64_t distribution_least(const struct distribution *distribution)
{
    switch (distribution->shape) {
    case SHAPE_CONSTANT:
    case SHAPE_UNIFORM:
        return distribution->a;
    case SHAPE_PARETO:
        return (int64_t)((__int128_t)distribution->a * (distribution->b - PARETO_INDEX_ONE) /
                         distribution->b);
    case SHAPE_FILE:
    case SHAPE_SEQUENCE:
        return distribution->b;
    default:
        return 0;
    }
}

bool distribution_equal(const struct distribution *a, const struct distribution *b)
{
    return a->shape == b->shape && a->a == b->a && a->b == b->b && a->values == b->values;
}

static bool parse_argument(const struct param *param, const char *text, int64_t *value,
                           GError **error)
{
    struct param bounded = *param;
    bounded.least = "0";
    bounded.keyword = NULL;
    return param_parse_quantity(&bounded, text, value, error);
}

static bool parse_pareto_index(const char *text, int64_t *index, GError **error)
{
    struct decimal number;
    const char *end = decimal_scan(text, '.', &number);
    if (end && *end == '\0' && decimal_scale(number, PARETO_INDEX_ONE, index) &&
        *index > PARETO_INDEX_ONE && *index <= INT64_C(1000) * PARETO_INDEX_ONE)
        return true;
    return fail_input(error, "the Pareto index \"%s\" must be a number above 1, up to 1000", text);
}

static bool parse_arguments(const struct param *param, const char *inside,
                            struct distribution *result, GError **error)
{
    const struct form *form = &forms[result->shape];
    g_auto(GStrv) arguments = g_strsplit(inside, ",", -1);
    if (g_strv_length(arguments) != form->arguments)
        return fail_input(error, "\"%s(%s)\": expected %s", form->name, inside, form->usage);
    if (!parse_argument(param, g_strstrip(arguments[0]), &result->a, error))
        return false;
    if (result->shape == SHAPE_PARETO)
        return parse_pareto_index(g_strstrip(arguments[1]), &result->b, error);
    if (arguments[1] && !parse_argument(param, g_strstrip(arguments[1]), &result->b, error))
        return false;
    if (result->shape == SHAPE_UNIFORM && result->b < result->a)
        return fail_input(error, "\"uniform(%s)\": the least comes first", inside);
    if (result->shape == SHAPE_LOGNORMAL && result->a == 0)
        return fail_input(error, "\"lognormal(%s)\": the mean must be above zero", inside);
    return true;
}

static bool parse_file(const struct param *param, const char *inside, struct distribution *result,
                       const struct param_context *context, GError **error)
{
    result->values = value_file_load(inside, param->type->kind, result->most, context, error);
    if (!result->values)
        return false;
    __int128_t sum = 0;
    result->b = result->most;
    for (size_t i = 0; i < result->values->count; i++) {
        int64_t value = result->values->values[i];
        if (value < 0 || value > result->most)
            return fail_input(error, "%s: value %zu is out of range: 0 to %s", result->values->path,
                              i + 1, param->most);
        sum += value;
        result->b = MIN(result->b, value);
    }
    result->a = (int64_t)(sum / (__int128_t)MAX(result->values->count, 1));
    return true;
}

static bool parse_call(const struct param *param, char *text, struct distribution *result,
                       const struct param_context *context, GError **error)
{
    char *inside = strchr(text, '(');
    if (!g_str_has_suffix(text, ")"))
        return fail_input(error, "\"%s\" has no closing bracket at its end", text);
    text[strlen(text) - 1] = '\0';
    *inside++ = '\0';
    struct suggestion nearest = {.typed = g_strstrip(text)};
    for (enum shape shape = SHAPE_CONSTANT; shape < G_N_ELEMENTS(forms); shape++) {
        result->shape = shape;
        if (g_ascii_strcasecmp(text, forms[shape].name) != 0)
            suggestion_offer(&nearest, forms[shape].name);
        else if (forms[shape].arguments == 0)
            return parse_file(param, g_strstrip(inside), result, context, error);
        else
            return parse_arguments(param, inside, result, error);
    }
    return fail_input(error, "unknown distribution \"%s\"; did you mean \"%s\"?", text,
                      nearest.best);
}

static bool parse(const struct param *param, const char *text, void *field,
                  const struct param_context *context, GError **error)
{
    struct distribution result = {.shape = SHAPE_CONSTANT, .most = param_bound(param, param->most)};
    g_autofree char *copy = g_strstrip(g_strdup(text));
    if (!strchr(text, '(')) {
        if (!param_parse_quantity(param, text, &result.a, error))
            return false;
        if (result.a == PARAM_KEYWORD)
            result = (struct distribution){SHAPE_NONE};
    } else if (!parse_call(param, copy, &result, context, error)) {
        return false;
    } else if (distribution_mean(&result) < param_bound(param, param->least)) {
        return fail_input(error, "\"%s\" is out of range: its mean is below %s", text,
                          param->least);
    }
    *(struct distribution *)field = result;
    return true;
}

static char *format_as(enum quantity_kind kind, const struct distribution *distribution)
{
    const struct form *form = &forms[distribution->shape];
    if (distribution->values)
        return g_strdup_printf("%s(%s)", form->name, distribution->values->path);
    g_autofree char *a = quantity_format(kind, distribution->a);
    if (distribution->shape == SHAPE_CONSTANT)
        return g_steal_pointer(&a);
    if (form->arguments == 1)
        return g_strdup_printf("%s(%s)", form->name, a);
    char index[G_ASCII_DTOSTR_BUF_SIZE];
    g_ascii_formatd(index, sizeof index, "%.10g", (double)distribution->b / PARETO_INDEX_ONE);
    g_autofree char *b = quantity_format(kind, distribution->b);
    return g_strdup_printf("%s(%s, %s)", form->name, a,
                           distribution->shape == SHAPE_PARETO ? index : b);
}

static char *format(const struct param *param, const void *field)
{
    return distribution_is_set(field) ? format_as(param->type->kind, field)
                                      : g_strdup(param->keyword);
}

static char *explain(const struct param *param)
{
    return g_strdup_printf("%s to %s, a distribution", param->least, param->most);
}

#define DRAWN_TYPE(quantity)                                                                       \
    {                                                                                              \
        parse, format, explain, sizeof(struct distribution), quantity                              \
    }
const struct param_type param_drawn_time = DRAWN_TYPE(QUANTITY_TIME);
const struct param_type param_drawn_rate = DRAWN_TYPE(QUANTITY_RATE);
const struct param_type param_drawn_size = DRAWN_TYPE(QUANTITY_SIZE);

void distribution_describe(GString *out, enum quantity_kind kind,
                           const struct distribution *distribution)
{
    if (!distribution_varies(distribution)) {
        quantity_describe(out, kind, (double)distribution->a);
    } else if (distribution->values) {
        quantity_describe(g_string_append(out, "a mean of "), kind, (double)distribution->a);
        g_string_append_printf(out, " (%zu values)", distribution->values->count);
    } else {
        g_autofree char *text = format_as(kind, distribution);
        g_string_append(out, text);
    }
}
