#include "common/remote/spool_names.h"
#include "control/commands/command.h"
#include "control/remote/remote.h"
#include "control/run_folder.h"
#include "control/stored_files.h"

struct collection {
    const char *folder;
    const char *run_id;
    const struct lab_key *key;
};

static bool is_remote(const json_t *node)
{
    const char *address = json_text_at(node, "address");
    return address && strcmp(address, "local") != 0;
}

static json_t *load_manifest(const char *folder, GError **error)
{
    g_autoptr(json_t) manifest = stored_manifest_read(folder, error);
    int64_t format = json_integer_at(manifest, "format");
    if (format <= RUN_FORMAT)
        return g_steal_pointer(&manifest);
    (void)fail_input(error,
                     "%s/" RUN_MANIFEST_FILE " has format %" G_GINT64_FORMAT
                     "; this squall reads up to %d",
                     folder, format, RUN_FORMAT);
    return NULL;
}

static bool collect_from(const struct collection *collection, const json_t *node)
{
    const char *address = json_text_at(node, "address");
    const char *name = json_text_at(node, "name");
    g_autoptr(GError) error = NULL;
    g_autoptr(Remote) remote = remote_open(address, collection->key, &error);
    bool complete =
        remote && remote_collect(remote, collection->run_id, name, collection->folder, &error);

    const GPtrArray *files = remote ? remote_collected(remote) : NULL;
    guint count = files ? files->len : 0;
    g_autoptr(GString) line = g_string_new(name);
    for (guint i = 0; i < count; i++)
        g_string_append_printf(line, "%s %s", i == 0 ? ": got" : ",", (char *)files->pdata[i]);
    if (complete && count == 0)
        g_string_append(line, ": nothing is left there");
    if (complete || count > 0)
        command_print(g_string_append_c(line, '\n')->str);
    if (!complete) {
        g_string_printf(line, "node %s (%s): %s", name ? name : "?", address, error->message);
        command_say(line->str);
    }
    return complete;
}

static int collect(const struct command *self, char **arguments, GError **error)
{
    g_autofree char *key_path = NULL;
    const GOptionEntry options[] = {KEY_OPTION(&key_path), G_OPTION_ENTRY_NULL};
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, NULL, 0, 1}, error);
    g_autofree char *folder = operands ? run_folder_find(operands[0], error) : NULL;
    g_autoptr(json_t) manifest = folder ? load_manifest(folder, error) : NULL;
    if (!manifest)
        return COMMAND_FAILED;

    const json_t *nodes = json_object_get(manifest, "nodes");
    const char *run_id = json_text_at(manifest, "id");
    g_autoptr(LabKey) key = NULL;
    bool complete = true;
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        if (!is_remote(json_array_get(nodes, i)))
            continue;
        if (!name_is_run_id(run_id)) {
            (void)fail_input(error, "%s: " RUN_MANIFEST_FILE " has no valid \"id\"", folder);
            return COMMAND_FAILED;
        }
        key = key ? key : lab_key_load(key_path, error);
        if (!key)
            return COMMAND_FAILED;
        complete &=
            collect_from(&(struct collection){folder, run_id, key}, json_array_get(nodes, i));
    }
    if (!key)
        command_print("The run used no other PC, so there is nothing to collect.\n");
    return complete ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct command collect_command = {"collect", "[RUN] [--key FILE]",
                                        "Fetch the logs that a run (the latest) left on its nodes",
                                        collect};
