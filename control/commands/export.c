#include "control/analysis/stored_run.h"
#include "control/commands/command.h"
#include "control/commands/direction_option.h"
#include "control/experiment/summary.h"
#include "control/export/formats.h"

static const struct format {
    const char *name;
    bool (*write)(const struct export_job *job, GError **error);
} formats[] = {
    {"csv", export_csv},   {"events", export_events},     {"blocks", export_blocks},
    {"pcap", export_pcap}, {"mahimahi", export_mahimahi},
};

static const struct format *find_format(const char *name, GError **error)
{
    g_autoptr(GString) names = g_string_new(NULL);
    for (const struct format *format = formats; format < formats + G_N_ELEMENTS(formats);
         format++) {
        if (!name || g_ascii_strcasecmp(name, format->name) == 0)
            return format;
        g_string_append_printf(names, "%s%s", names->len ? ", " : "", format->name);
    }
    (void)fail_input(error, "--format %s: the formats are: %s", name, names->str);
    return NULL;
}

static bool check_option(const struct format *format, const char *option, const char *value,
                         const char *its_format, GError **error)
{
    return !value || strcmp(format->name, its_format) == 0 ||
           fail_input(error, "%s goes with --format %s", option, its_format);
}

static bool write_run(struct export_job job, const struct format *format, GError **error)
{
    const struct stored_run *run = job.run;
    if (run->scenario->general.log.level == LOG_TOTALS)
        return fail_input(error, "%s: with log.level \"totals\", the run kept no packets",
                          run->folder);
    g_autoptr(RunLog) reader = stored_run_open_log(run, error);
    job.reader = reader;
    job.scenario = run->scenario;
    if (!reader || !format->write(&job, error))
        return false;
    const char *damage = run_log_damage(reader);
    if (damage || run_log_missing(reader) > 0) {
        g_autofree char *text =
            g_strdup_printf("the export is incomplete: %s", damage ? damage : "the log has gaps");
        command_say(text);
    }
    return true;
}

static bool write_experiment(const char *folder, const struct format *format, GError **error)
{
    if (format->write != export_csv)
        return fail_input(
            error, "%s is an experiment; name one of its runs, which are point-*/run-* in it",
            folder);
    g_autoptr(json_t) summary = experiment_summary(folder, error);
    if (summary)
        experiment_write_runs(summary, stdout);
    return summary != NULL;
}

static int export(const struct command *self, char **arguments, GError **error)
{
    g_autofree char *format_name = NULL;
    g_autofree char *place = NULL;
    g_autofree char *stage = NULL;
    g_autofree char *direction_text = NULL;
    const GOptionEntry options[] = {
        {"format", 0, 0, G_OPTION_ARG_FILENAME, &format_name,
         "csv (the default), events, blocks, pcap or mahimahi", "FORMAT"},
        {"at", 0, 0, G_OPTION_ARG_FILENAME, &place,
         "For pcap: client (the default), server, or the server's side of a stage", "PLACE"},
        {"direction", 0, 0, G_OPTION_ARG_FILENAME, &direction_text,
         "For mahimahi: uplink or downlink (the one that carried more)", "DIRECTION"},
        {"stage", 0, 0, G_OPTION_ARG_FILENAME, &stage, "For mahimahi: the stage (the slowest)",
         "NAME"},
        G_OPTION_ENTRY_NULL,
    };
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, NULL, 0, 1}, error);
    const struct format *format = operands ? find_format(format_name, error) : NULL;
    enum direction direction;
    if (!format || !check_option(format, "--at", place, "pcap", error) ||
        !check_option(format, "--stage", stage, "mahimahi", error) ||
        !check_option(format, "--direction", direction_text, "mahimahi", error) ||
        (direction_text && !direction_option_parse(direction_text, &direction, error)))
        return COMMAND_FAILED;
    g_autofree char *folder = run_folder_find(operands[0], NULL);
    if (folder && experiment_is_folder(folder))
        return write_experiment(folder, format, error) ? EXIT_SUCCESS : COMMAND_FAILED;
    g_autoptr(StoredRun) run = stored_run_open(operands[0], error);
    struct export_job job = {.out = stdout,
                             .run = run,
                             .on_note = command_say,
                             .place = place,
                             .stage = stage,
                             .direction = direction_text ? &direction : NULL};
    return run && write_run(job, format, error) ? EXIT_SUCCESS : COMMAND_FAILED;
}

const struct command export_command = {"export", "[RUN] [--format FORMAT] [OPTIONS]",
                                       "Write a run's packets or events to standard output",
                                       export};
