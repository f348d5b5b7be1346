#include "control/commands/command.h"

#include "control/analysis/workload_results.h"

#include <stdio.h>
#include <unistd.h>

/* "Filename" arguments are the ones that GLib leaves as bytes, whatever the locale. */
static void add_scenario_options(GOptionContext *context, struct request *request)
{
    struct short_options *link = &request->link;
    request->note = command_say;
    const GOptionEntry entries[] = {
        {"rate", 0, 0, G_OPTION_ARG_FILENAME, &link->rate,
         "With no scenario: the link's rate, such as 2Mbit/s", "RATE"},
        {"delay", 0, 0, G_OPTION_ARG_FILENAME, &link->delay,
         "With no scenario: its one-way delay, such as 50ms", "TIME"},
        {"loss", 0, 0, G_OPTION_ARG_FILENAME, &link->loss,
         "With no scenario: its loss each way, such as 1%", "PERCENT"},
        {"netem", 0, 0, G_OPTION_ARG_FILENAME, &link->netem,
         "With no scenario: tc-netem's options, for each way", "'OPTIONS'"},
        {"uplink-netem", 0, 0, G_OPTION_ARG_FILENAME, &link->directed_netem[UPLINK],
         "The same, from the client only", "'OPTIONS'"},
        {"downlink-netem", 0, 0, G_OPTION_ARG_FILENAME, &link->directed_netem[DOWNLINK],
         "The same, to the client only", "'OPTIONS'"},
        {"uplink-trace", 0, 0, G_OPTION_ARG_FILENAME, &link->traces[UPLINK],
         "With no scenario: a Mahimahi trace or a rate log, from the client", "FILE"},
        {"downlink-trace", 0, 0, G_OPTION_ARG_FILENAME, &link->traces[DOWNLINK],
         "The same, to the client", "FILE"},
        {"set", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &request->assignments,
         "Change a parameter; `squall reference` lists them", "PATH=VALUE"},
        {"seed", 0, 0, G_OPTION_ARG_FILENAME, &request->seed, "Seed the random draws", "N"},
        G_OPTION_ENTRY_NULL,
    };
    g_option_context_add_main_entries(context, entries, NULL);
}

static void fail_usage(const struct command *command, const char *cause, GError **error)
{
    const char *hint = command == &run_command ? "; the command to run goes after --" : "";
    (void)fail_input(error, "%s%s\nusage: squall %s %s (see `squall %s --help`)", cause, hint,
                     command->name, command->arguments, command->name);
}

static void print_help(const struct command *command, GOptionContext *context)
{
    g_autofree char *text = g_option_context_get_help(context, TRUE, NULL);
    const char *options = strstr(text, "Options:");
    printf("Usage: squall %s %s\n\n%s.\n\n%s", command->name, command->arguments, command->summary,
           options ? options : "");
}

GStrv command_parse(const struct command *command, char **arguments, const struct syntax *syntax,
                    GError **error)
{
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    gboolean help = FALSE;
    g_auto(GStrv) operands = NULL;
    const GOptionEntry common[] = {
        {"help", 'h', 0, G_OPTION_ARG_NONE, &help, "Show this help", NULL},
        {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &operands, NULL, NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_option_context_set_help_enabled(context, FALSE);
    if (syntax->request)
        add_scenario_options(context, syntax->request);
    if (syntax->options)
        g_option_context_add_main_entries(context, syntax->options, NULL);
    g_option_context_add_main_entries(context, common, NULL);

    g_auto(GStrv) words = g_strdupv(arguments);
    g_autoptr(GError) cause = NULL;
    if (!g_option_context_parse_strv(context, &words, &cause)) {
        fail_usage(command, cause->message, error);
        return NULL;
    }
    if (help) {
        print_help(command, context);
        exit(EXIT_SUCCESS);
    }
    guint count = operands ? g_strv_length(operands) : 0;
    if (count < syntax->least_operands) {
        fail_usage(command, "an argument is missing", error);
        return NULL;
    }
    if (count > syntax->most_operands) {
        g_autofree char *text =
            g_strdup_printf("unexpected argument \"%s\"", operands[syntax->most_operands]);
        fail_usage(command, text, error);
        return NULL;
    }
    return operands ? g_steal_pointer(&operands) : g_new0(char *, 1);
}

static void put_harmless(const char *text, FILE *stream)
{
    const bool is_terminal = isatty(fileno(stream));
    g_autofree char *copy = g_strdup(text);
    for (char *at = copy; *at; at++) {
        if (g_ascii_iscntrl(*at) && *at != '\n' && *at != '\t')
            *at = '?';
        /* Some terminals obey U+0080 to U+009F too. */
        if (is_terminal && at[0] == '\xc2' && (at[1] & 0xe0) == 0x80)
            at[0] = at[1] = '?';
    }
    (void)fputs(copy, stream);
}

void command_say(const char *text)
{
    g_autofree char *line = g_strconcat("squall: ", text, "\n", NULL);
    put_harmless(line, stderr);
}

void command_print(const char *text)
{
    put_harmless(text, stdout);
}

void command_print_json(const json_t *json)
{
    json_dumpf(json, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    putchar('\n');
}

void command_tell_result(const struct launch_result *result, bool quiet)
{
    if (quiet && result->outcome.verdict == VERDICT_VALID &&
        (json_array_size(result->workloads) == 0 || result->end.exit_status == 0))
        return;
    g_autofree char *outcome = outcome_describe(&result->outcome, "squall: ");
    g_autoptr(GString) text = g_string_new(NULL);
    workload_results_describe(result->workloads, "squall: ", text);
    g_string_append_printf(text, "%ssquall: folder   %s\n", outcome, result->folder);
    put_harmless(text->str, stderr);
}
