/* The subcommands, and what they share. */
#ifndef SQUALL_CONTROL_COMMANDS_COMMAND_H
#define SQUALL_CONTROL_COMMANDS_COMMAND_H

#include "control/launch.h"
#include "control/request.h"

#define EXIT_USAGE 2
#define EXIT_RUN_FAILED 125
#define EXIT_SIGNAL_BASE 128

struct command {
    const char *name;
    const char *arguments;
    const char *summary;
    /* Returns the exit status; or -1 with an error, which the caller prints. */
    int (*run)(const struct command *command, char **arguments, GError **error);
};

#define COMMAND_FAILED (-1)

/* clang-format off */
#define COMMANDS(X)                                                                                \
    X(run) X(proxy) X(replay) X(check) X(presets) X(analyze) X(report) X(export) X(compare) X(status) X(set)\
    X(stop) X(collect) X(resume) X(keygen) X(guest_kernel) X(doctor) X(timing) X(reference)
/* clang-format on */
#define DECLARE_COMMAND(name) extern const struct command name##_command;
COMMANDS(DECLARE_COMMAND)

/* What a command takes besides --help. */
struct syntax {
    const GOptionEntry *options; /* may be NULL */
    struct request *request;     /* not NULL for a command that takes the scenario options */
    guint least_operands;
    guint most_operands;
};

/* Returns the operands, which the caller frees; NULL on bad usage. Exits after --help. */
GStrv command_parse(const struct command *command, char **arguments, const struct syntax *syntax,
                    GError **error);

/* A line of Squall's own, on standard error. */
void command_say(const char *text);
/* On standard output, with control characters from users' files made harmless. */
void command_print(const char *text);
void command_print_json(const json_t *json);
/* The closing lines of a run or replay. With `quiet`, only if something is wrong. */
void command_tell_result(const struct launch_result *result, bool quiet);

/* clang-format off */
#define OUT_OPTION(out)                                                                            \
    {"out", 0, 0, G_OPTION_ARG_FILENAME, out, "Keep the run in this new or empty folder", "DIR"}
#define RUN_OPTIONS(request)                                                                       \
    {"time", 0, 0, G_OPTION_ARG_FILENAME, &(request)->time,                                        \
     "real, virtual (as fast as can be) or relativistic", "CLOCK"},                                \
    {"attach", 0, 0, G_OPTION_ARG_FILENAME, &(request)->attach,                                    \
     "namespace; or preload, where there is no TUN or no namespace", "METHOD"},                    \
    {"repeat", 0, 0, G_OPTION_ARG_FILENAME, &(request)->repetitions,                               \
     "Make an experiment of so many runs at each point", "N"},                                     \
    {"sweep", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &(request)->sweeps,                               \
     "Make an experiment with each of these values", "PATH=VALUE,VALUE..."}
#define QUIET_OPTION(quiet)                                                                        \
    {"quiet", 'q', 0, G_OPTION_ARG_NONE, quiet, "Print no summary after a valid run", NULL}
#define KEY_OPTION(key)                                                                            \
    {"key", 0, 0, G_OPTION_ARG_FILENAME, key,                                                      \
     "The lab's key; else $SQUALL_KEY, else ~/.config/squall/lab.key", "FILE"}
#define JSON_OPTION(json)                                                                          \
    {"json", 0, 0, G_OPTION_ARG_NONE, json, "Write JSON", NULL}
/* clang-format on */

#endif
