#include "control/workbench/form.h"

#include "common/scenario/scenario.h"
#include "control/workbench/draft_parts.h"

/* These are shown whole. */
#define SMALL_TABLE 12

static const char *short_name(const struct form *form, const struct param *param)
{
    return param->name + (form->prefix ? strlen(form->prefix) : 0);
}

bool form_has(const struct form *form, const struct param *param)
{
    if (form->prefix)
        return g_str_has_prefix(param->name, form->prefix);
    return !g_str_has_prefix(param->name, "client.") && !g_str_has_prefix(param->name, "server.");
}

bool form_is_advanced(const struct draft *draft, const struct form *form, const struct param *param)
{
    g_autofree char *up = form_text(draft, form, param, UPLINK);
    g_autofree char *down = form_text(draft, form, param, DOWNLINK);
    return !up && !down && param_count(form->table) > SMALL_TABLE && !param->is_basic;
}

static char *text_of(const struct setting *setting)
{
    if (!setting || setting->kind == SETTING_GROUP)
        return NULL;
    if (setting->text)
        return g_utf8_make_valid(setting->text, -1);
    GString *text = g_string_new(NULL);
    for (guint i = 0; i < setting->children->len; i++) {
        g_autofree char *item = text_of(setting_at(setting, i));
        g_string_append_printf(text, "%s%s", i ? ", " : "", item ? item : "");
    }
    return g_string_free(text, FALSE);
}

static char *group_of(const struct param *param)
{
    return g_strndup(param->name, strcspn(param->name, "."));
}

/* trace = "FILE" is short for trace = { file = "FILE"; }. */
static char *text_in(const struct setting *group, const struct param *param)
{
    g_autofree char *shorthand = group_of(param);
    const struct setting *found = group ? setting_find(group, param->name) : NULL;
    return text_of(group && !found && param->type->load ? setting_child(group, shorthand) : found);
}

static void spell_out_file(struct setting *group, const struct form *form,
                           const struct param *param)
{
    g_autofree char *name = group_of(param);
    struct setting *shorthand = group ? setting_child(group, name) : NULL;
    if (!shorthand || !shorthand->text || !param_find_file(form->table, name))
        return;
    setting_new(shorthand, SETTING_VALUE, "file", NULL)->text = g_steal_pointer(&shorthand->text);
    shorthand->kind = SETTING_GROUP;
}

static const struct param *rival_of(const struct form *form, const struct param *param)
{
    return param->replaces ? param_find(form->table, param->replaces) : NULL;
}

char *form_text(const struct draft *draft, const struct form *form, const struct param *param,
                enum direction direction)
{
    const struct setting *group = place_find(draft->root, form->place);
    const struct setting *own =
        group && form->is_directed ? setting_child(group, direction_name(direction)) : NULL;
    const struct param *rival = rival_of(form, param);
    g_autofree char *rival_text = rival ? text_in(own, rival) : NULL;
    char *text = text_in(own, param);
    if (text || (rival_text && !param_is_word(rival_text, rival->keyword)))
        return text;
    return text_in(group, param);
}

/* In place where it can, so that the file keeps its order. */
static void put_value(struct setting *group, const char *key, const char *text)
{
    struct setting *found = place_find(group, key);
    if (found && found->text) {
        g_free(found->text);
        found->text = g_strdup(text);
    } else {
        setting_put(group, key, text, NULL);
    }
}

static void put_directions(struct setting *stage, const struct form *form,
                           const struct param *param, const char *const texts[DIRECTIONS])
{
    spell_out_file(stage, form, param);
    FOR_EACH_DIRECTION (direction) {
        g_autofree char *key = place_join(direction_name(direction), param->name);
        spell_out_file(setting_child(stage, direction_name(direction)), form, param);
        place_remove(stage, key);
    }
    if (texts[UPLINK] && g_strcmp0(texts[UPLINK], texts[DOWNLINK]) == 0) {
        put_value(stage, param->name, texts[UPLINK]);
    } else {
        place_remove(stage, param->name);
        scenario_put_directions(stage, param->name, texts);
    }
}

static void set_in_stage(struct draft *draft, const struct form *form, const struct param *param,
                         const char *const texts[DIRECTIONS])
{
    struct setting *stage = place_find(draft->root, form->place);
    const struct param *rival = rival_of(form, param);
    if (!stage || stage->kind != SETTING_GROUP)
        return;
    if (rival) {
        g_autofree char *up = form_text(draft, form, rival, UPLINK);
        g_autofree char *down = form_text(draft, form, rival, DOWNLINK);
        const char *kept[] = {up, down};
        FOR_EACH_DIRECTION (direction) {
            if (texts[direction] && !param_is_word(texts[direction], param->keyword))
                kept[direction] = NULL;
        }
        put_directions(stage, form, rival, kept);
    }
    put_directions(stage, form, param, texts);
}

void form_set(struct draft *draft, const struct form *form, const struct param *param,
              const char *const texts[DIRECTIONS])
{
    g_autofree char *place = place_join(form->place, param->name);
    const char *given[DIRECTIONS];
    FOR_EACH_DIRECTION (direction)
        given[direction] = texts[direction] && *texts[direction] ? texts[direction] : NULL;
    draft_begin_edit(draft, place);
    if (given[UPLINK] && strcmp(form->place, EXPERIMENT_PLACE) == 0)
        draft_prepare_experiment(draft);
    if (form->is_directed)
        set_in_stage(draft, form, param, given);
    else if (given[UPLINK])
        put_value(draft->root, place, given[UPLINK]);
    else
        place_remove(draft->root, place);
}

bool form_is_blamed(const struct form *form, const struct param *param, enum direction direction,
                    const char *place)
{
    g_autofree char *key = param->type->load ? group_of(param) : g_strdup(param->name);
    g_autofree char *own = place_join(form->place, direction_name(direction));
    const char *const groups[] = {form->place, own};
    for (size_t i = 0; place && i < G_N_ELEMENTS(groups); i++) {
        g_autofree char *whole = place_join(groups[i], param->name);
        g_autofree char *shorthand = place_join(groups[i], key);
        if (strcmp(place, whole) == 0 || strcmp(place, shorthand) == 0)
            return true;
    }
    return false;
}

const char *form_default(const struct param *param, enum direction direction)
{
    return direction == DOWNLINK && param->downlink_fallback ? param->downlink_fallback
                                                             : param->fallback;
}

bool form_check(const struct param *param, const char *text, GError **error)
{
    if (!text || param->type->load ||
        g_regex_match_simple("^\\s*(file|sequence)\\s*\\(", text, G_REGEX_CASELESS, 0))
        return true;
    g_autoptr(GStringChunk) strings = g_string_chunk_new(64);
    g_autoptr(GPtrArray) memory = g_ptr_array_new_with_free_func(g_free);
    g_autofree void *field = g_malloc0(PARAM_VALUE_MOST);
    return param->type->parse(param, text, field, &(struct param_context){strings, memory}, error);
}

char *form_label(const struct form *form, const struct param *param)
{
    static const char *const initialisms[] = {"bler", "ber", "mtu", "ecn",  "tcp",  "cpu", "rlp",
                                              "dscp", "red", "pie", "sack", "frto", NULL};
    g_auto(GStrv) words = g_strsplit_set(short_name(form, param), "._", -1);
    for (char **word = words; *word; word++) {
        const bool is_initialism = g_strv_contains(initialisms, *word);
        for (char *at = *word; *at && (is_initialism || at == words[0]); at++)
            *at = g_ascii_toupper(*at);
    }
    return g_strjoinv(" ", words);
}

char *form_allowed(const struct param *param)
{
    if (param->choices || param->type == &param_flag || param->type == &param_text)
        return g_strdup("");
    g_autofree char *range = param->type->explain(param);
    return g_strconcat(range, param->keyword ? ", " : "", param->keyword, NULL);
}

char *form_plain_text(const struct draft *draft, const char *place)
{
    char *text = text_of(place_find(draft->root, place));
    return text ? text : g_strdup("");
}

void form_set_plain(struct draft *draft, const char *group, const char *key, const char *text,
                    bool as_list)
{
    g_autofree char *place = place_join(group, key);
    struct setting *parent = place_find(draft->root, group);
    if (!parent || parent->kind != SETTING_GROUP)
        return;
    draft_begin_edit(draft, place);
    if (*text && !as_list) {
        put_value(parent, key, text);
        return;
    }
    setting_remove(parent, key);
    if (!*text)
        return;
    g_auto(GStrv) items = experiment_split_values(text);
    struct setting *list = setting_new(parent, SETTING_LIST, key, NULL);
    for (char **item = items; *item; item++)
        setting_new(list, SETTING_VALUE, NULL, NULL)->text = g_strdup(*item);
}
