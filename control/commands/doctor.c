#include "control/commands/command.h"
#include "control/commands/doctor_nodes.h"
#include "control/node_client.h"

#include <stdio.h>

#define TRIAL_SLEEPS 200
#define TRIAL_LONGEST (4 * MILLISECOND)
#define MEDIAN_ERROR_MOST (100 * MICROSECOND)

static const struct probe {
    const char *key;
    const char *title;
    bool vital;
    const char *remedy;
} probes[] = {
    {"namespaces", "namespaces", true,
     "Allow user namespaces: `sudo sysctl -w user.max_user_namespaces=15000`, and where these "
     "exist,\n"
     "kernel.unprivileged_userns_clone=1 (Debian) and "
     "kernel.apparmor_restrict_unprivileged_userns=0\n"
     "(Ubuntu). Start a container with `--cap-add SYS_ADMIN --cap-add NET_ADMIN`. Or use sudo."},
    {"tun", "TUN", true,
     "If /dev/net/tun is missing: `sudo modprobe tun`, or for a container, `--device "
     "/dev/net/tun`.\n"
     "If it cannot be opened: `sudo chmod 666 /dev/net/tun`, its usual mode. If it opens but makes "
     "no\n"
     "device, as on Ubuntu 24.04: `sudo sysctl -w "
     "kernel.apparmor_restrict_unprivileged_userns=0`."},
    {"timestamps", "kernel timestamps", false,
     "Allow packet sockets (`sudo modprobe af_packet`). Without them, the time that a packet "
     "waits\n"
     "to be read is added to the path unmeasured."},
    {"preload", "preloading", false, "Only `--attach preload` needs it."},
    {"realtime", "real-time priority", false,
     "Only timing.policy needs it. Add `USER - rtprio 50` to /etc/security/limits.conf and log in\n"
     "again, or use sudo."},
};

static void print_finding(const char *title, const char *state, const char *detail,
                          const char *remedy)
{
    printf("%-20s %s%s%s\n", title, state, detail ? ": " : "", detail ? detail : "");
    g_auto(GStrv) lines = g_strsplit(remedy ? remedy : "", "\n", -1);
    for (char **line = lines; *line; line++)
        printf("    %s\n", *line);
}

static bool print_probes(const json_t *results)
{
    bool usable = true;
    for (const struct probe *probe = probes; probe < probes + G_N_ELEMENTS(probes); probe++) {
        const json_t *result = json_object_get(results, probe->key);
        if (!result)
            print_finding(probe->title, "not tried", "it needs the one above", NULL);
        else if (json_is_null(result))
            print_finding(probe->title, "ok", NULL, NULL);
        else
            print_finding(probe->title, probe->vital ? "FAILED" : "unavailable",
                          json_string_value(result), probe->remedy);
        usable = usable && (json_is_null(result) || !probe->vital);
    }
    return usable;
}

static void print_timer(const json_t *errors, nanos tolerance)
{
    nanos median = json_integer_at(errors, "p50_ns");
    nanos p99 = json_integer_at(errors, "p99_ns");
    g_autoptr(GString) detail = g_string_new(NULL);
    g_string_printf(detail, "%d sleeps missed by ", TRIAL_SLEEPS);
    quantity_describe(detail, QUANTITY_TIME, (double)median);
    quantity_describe(g_string_append(detail, " at the median, "), QUANTITY_TIME, (double)p99);
    g_string_append(detail, " at p99");
    bool good = median <= MEDIAN_ERROR_MOST && p99 <= tolerance;
    print_finding("timer precision", good ? "ok" : "poor", detail->str,
                  good ? NULL
                       : "Stop other work, or try `--set timing.policy=fifo` or `--set "
                         "timing.method=busy`.\n`squall timing` compares the methods.");
}

static int examine_this_machine(GError **error)
{
    g_autoptr(Scenario) scenario = request_resolve(&(struct request){0}, error);
    g_autoptr(json_t) results =
        scenario ? node_client_ask("probe", scenario, NULL, NULL, error) : NULL;
    if (!results)
        return COMMAND_FAILED;
    bool usable = print_probes(results);

    json_t *trial =
        json_pack("{si sI}", "count", TRIAL_SLEEPS, "longest_ns", (json_int_t)TRIAL_LONGEST);
    g_autoptr(json_t) errors = node_client_ask("sleep_trial", scenario, trial, NULL, error);
    if (!errors)
        return COMMAND_FAILED;
    print_timer(errors, scenario->general.timing.tolerance);
    if (usable)
        puts("`squall run` can work here.");
    else if (json_is_null(json_object_get(results, "preload")))
        puts("`squall run` cannot make its private network here. These need none:\n"
             "    squall run --attach preload ...          for dynamically linked programs\n"
             "    squall proxy --listen PORT --to PORT     for any program");
    else
        puts("`squall run` cannot work here; `replay` can, and `squall proxy` if there is lwIP.");
    return usable ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int doctor(const struct command *self, char **arguments, GError **error)
{
    g_autofree char *key = NULL;
    const GOptionEntry options[] = {KEY_OPTION(&key), G_OPTION_ENTRY_NULL};
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, NULL, 0, G_MAXUINT}, error);
    g_autoptr(GPtrArray) nodes = operands ? doctor_list_nodes(operands, error) : NULL;
    if (!nodes)
        return COMMAND_FAILED;
    return nodes->len > 0 ? doctor_report_nodes(nodes, key, error) : examine_this_machine(error);
}

const struct command doctor_command = {
    "doctor", "[SCENARIO | ADDR:PORT...] [--key FILE]",
    "Try what Squall needs from this machine, or from nodes, and give remedies", doctor};
