#include "control/commands/command.h"
#include "control/conduct/desk.h"

#include <inttypes.h>

static void describe_direction(GString *out, const json_t *status, enum direction direction)
{
    const json_t *ledger = json_object_get(status, direction_name(direction));
    g_string_append_printf(out, "%-8s %" PRId64 " in, %" PRId64 " delivered (",
                           direction_name(direction), json_integer_at(ledger, "in"),
                           json_integer_at(ledger, "delivered"));
    quantity_describe(out, QUANTITY_SIZE, (double)json_integer_at(ledger, "delivered_bytes"));
    g_string_append_printf(out, "), %" PRId64 " dropped, %" PRId64 " in flight",
                           json_integer_at(ledger, "dropped"),
                           json_integer_at(ledger, "in_flight"));
    if (json_integer_at(ledger, "lost_outside_model") > 0)
        g_string_append_printf(out, ", %" PRId64 " lost outside the model",
                               json_integer_at(ledger, "lost_outside_model"));
    g_string_append_c(out, '\n');
}

static void describe_list(GString *out, const char *before, const json_t *texts)
{
    for (size_t i = 0; i < json_array_size(texts); i++) {
        const char *text = json_string_value(json_array_get(texts, i));
        g_string_append_printf(out, "%s%s", i ? ", " : before, text ? text : "");
    }
}

static void describe(GString *out, const json_t *status)
{
    g_string_append_printf(out, "%srun      %s\ngoing    for %.1f s", out->len ? "\n" : "",
                           json_text_at(status, "run"),
                           json_number_value(json_object_get(status, "time_s")));
    describe_list(out, " on ", json_object_get(status, "nodes"));
    describe_list(out, "\nchanges  ", json_object_get(status, "changes"));
    g_string_append_c(out, '\n');
    FOR_EACH_DIRECTION (direction)
        describe_direction(out, status, direction);
    quantity_describe(g_string_append(out, "lateness at most "), QUANTITY_TIME,
                      json_number_value(json_object_get(status, "lateness_max_us")) *
                          (double)MICROSECOND);
    g_string_append_c(out, '\n');
}

static int status(const struct command *self, char **arguments, GError **error)
{
    gboolean as_json = FALSE;
    const GOptionEntry options[] = {JSON_OPTION(&as_json), G_OPTION_ENTRY_NULL};
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, NULL, 0, 1}, error);
    char *named = operands && operands[0] ? run_folder_find(operands[0], error) : NULL;
    if (!operands || (operands[0] && !named))
        return COMMAND_FAILED;
    g_autoptr(GPtrArray) folders =
        named ? g_ptr_array_new_with_free_func(g_free) : desk_list_runs();
    if (named)
        g_ptr_array_add(folders, named);
    g_autoptr(json_t) runs = json_array();
    g_autoptr(GString) text = g_string_new(NULL);
    for (guint i = 0; i < folders->len; i++) {
        json_t *answer =
            desk_ask(g_ptr_array_index(folders, i), "status", NULL, named ? error : NULL);
        if (!answer && named)
            return COMMAND_FAILED;
        if (!answer) {
            g_autofree char *name = g_filename_display_name(g_ptr_array_index(folders, i));
            g_string_append_printf(text, "%srun      %s\n         is ending, or does not answer\n",
                                   text->len ? "\n" : "", name);
            continue;
        }
        json_object_set_new(answer, "run", json_readable(g_ptr_array_index(folders, i)));
        describe(text, answer);
        json_array_append_new(runs, answer);
    }
    g_autoptr(json_t) all = json_pack("{si sO}", "format", 1, "runs", runs);
    if (as_json)
        command_print_json(all);
    else
        command_print(text->len > 0 ? text->str : "No run is going on.\n");
    return EXIT_SUCCESS;
}

const struct command status_command = {"status", "[RUN] [--json]",
                                       "Show the counters of the runs that are going on", status};
