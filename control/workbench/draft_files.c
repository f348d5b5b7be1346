#include "control/workbench/draft_files.h"

#include "common/param/param.h"
#include "common/stages/stage_type.h"

struct move {
    const char *from;
    const char *to;
    GRegex *drawn_from_file;
};

/* By the last part of the key, since it may stand in a timetable, a state or a sweep. */
bool draft_key_names_file(const char *key)
{
    const char *dot = key ? strrchr(key, '.') : NULL;
    const char *last = dot ? dot + 1 : key;
    for (const struct stage_type *const *type = stage_types; last && *type; type++) {
        if (param_find_file((*type)->params, last))
            return true;
    }
    return g_strcmp0(last, "file") == 0 || g_strcmp0(last, "kernel") == 0;
}

static bool sweeps_files(const struct setting *group)
{
    const struct setting *key = setting_child(group, "key");
    return key &&
           draft_key_names_file(key->children->len > 0 ? setting_at(key, 0)->text : key->text);
}

static void anchor_value(struct setting *value, bool is_file, const struct move *move)
{
    g_autofree char *folder = g_canonicalize_filename(move->from      ? move->from
                                                      : value->folder ? value->folder
                                                                      : ".",
                                                      NULL);
    g_autoptr(GMatchInfo) match = NULL;
    int start = 0;
    if (g_strcmp0(folder, move->to) == 0)
        return;
    if (g_regex_match(move->drawn_from_file, value->text, 0, &match))
        g_match_info_fetch_pos(match, 0, NULL, &start);
    else if (!is_file || param_is_word(value->text, "none") || param_is_word(value->text, "auto"))
        return;
    if (g_path_is_absolute(value->text + start))
        return;
    g_autofree char *before = value->text;
    value->text = g_strdup_printf("%.*s%s/%s", start, before, folder, before + start);
}

static void anchor(struct setting *setting, bool is_file, const struct move *move)
{
    if (setting->text)
        anchor_value(setting, is_file, move);
    for (guint i = 0; i < setting->children->len; i++) {
        struct setting *child = setting_at(setting, i);
        if (!child->name)
            anchor(child, is_file, move);
        else if (strcmp(child->name, "values") == 0)
            anchor(child, sweeps_files(setting), move);
        else
            anchor(child, draft_key_names_file(child->name), move);
    }
}

void draft_files_anchor(struct setting *root, const char *from, const char *to)
{
    g_autoptr(GRegex) drawn_from_file =
        g_regex_new("^\\s*(file|sequence)\\s*\\(\\s*", G_REGEX_CASELESS | G_REGEX_RAW, 0, NULL);
    anchor(root, false, &(struct move){from, to, drawn_from_file});
}
