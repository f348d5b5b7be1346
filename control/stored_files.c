#include "control/stored_files.h"

#include "common/scenario/nodes.h"
#include "common/scenario/source.h"
#include "common/text_file.h"
#include "control/run_folder.h"

#include <sys/stat.h>

#define JSON_SIZE_LIMIT ((size_t)16 << 20)
/* Each takes up to 300 bytes of memory, for three of text. */
#define JSON_VALUE_LIMIT 500000
/* Those declared, and this machine. */
#define MANIFEST_NODE_LIMIT (NODE_LIMIT + 1)
#define MANIFEST_HOP_LIMIT ((size_t)DIRECTIONS * (STAGE_LIMIT + 1))

static GString *read_text(const char *path, size_t limit, GError **error)
{
    struct stat status;
    if (stat(path, &status) < 0 || S_ISREG(status.st_mode))
        return text_file_read(path, limit, error);
    (void)fail_input(error, "%s: this is no regular file", path);
    return NULL;
}

static bool check_value_count(const char *text, const char *path, GError **error)
{
    size_t count = 0;
    bool is_quoted = false;
    for (const char *at = text; *at; at++) {
        is_quoted ^= *at == '"';
        count += !is_quoted && (*at == ',' || *at == '[' || *at == '{');
        at += *at == '\\' && at[1];
    }
    return count <= JSON_VALUE_LIMIT ||
           fail_input(error, "%s: more than the limit of %d values", path, JSON_VALUE_LIMIT);
}

json_t *stored_json_read(const char *folder, const char *name, GError **error)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    g_autoptr(GString) text = read_text(path, JSON_SIZE_LIMIT, error);
    if (!text || !check_value_count(text->str, path, error))
        return NULL;
    json_error_t problem;
    json_t *json = json_loadb(text->str, text->len, 0, &problem);
    if (!json)
        (void)fail_input(error, "%s:%d: %s", path, problem.line, problem.text);
    return json;
}

json_t *stored_manifest_read(const char *folder, GError **error)
{
    g_autoptr(json_t) manifest = stored_json_read(folder, RUN_MANIFEST_FILE, error);
    if (json_array_size(json_object_get(manifest, "nodes")) <= MANIFEST_NODE_LIMIT &&
        json_array_size(json_object_get(manifest, "hops")) <= MANIFEST_HOP_LIMIT)
        return g_steal_pointer(&manifest);
    (void)fail_input(error, "%s/" RUN_MANIFEST_FILE ": more nodes or hops than a run can have",
                     folder);
    return NULL;
}

GString *stored_scenario_text(const char *folder, GError **error)
{
    g_autofree char *path = g_build_filename(folder, RUN_SCENARIO_FILE, NULL);
    return read_text(path, SOURCE_SIZE_LIMIT, error);
}

struct scenario *stored_scenario_read(const char *folder, GError **error)
{
    g_autofree char *path = g_build_filename(folder, RUN_SCENARIO_FILE, NULL);
    g_autoptr(GString) text = stored_scenario_text(folder, error);
    if (!text)
        return NULL;
    text_file_forbid("a stored scenario names only the data that was stored with it");
    struct scenario *scenario = scenario_parse(text->str, path, error);
    text_file_forbid(NULL);
    return scenario;
}
