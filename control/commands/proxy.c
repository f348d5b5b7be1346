#include "common/io.h"
#include "common/remote/endpoint.h"
#include "control/commands/command.h"
#include "control/commands/signals.h"

#define LOOPBACK "127.0.0.1"

/* A bare port is on loopback. The caller frees the result. */
static char *whole_address(const char *option, const char *text, GError **error)
{
    if (!text) {
        (void)fail_input(error, "%s is missing\nusage: squall proxy %s", option,
                         proxy_command.arguments);
        return NULL;
    }
    const char *port = text + (*text == ':');
    g_autofree char *whole = *port && port[strspn(port, G_CSET_DIGITS)] == '\0'
                                 ? g_strconcat(LOOPBACK ":", port, NULL)
                                 : g_strdup(text);
    g_autofree char *host = NULL;
    uint16_t number;
    if (!endpoint_parse(whole, &host, &number, NULL) ||
        (number == 0 && strcmp(option, "--to") == 0)) {
        (void)fail_input(error,
                         "%s: \"%s\" is neither a port nor ADDR:PORT, such as 8080, "
                         "example.org:80 or [::1]:8080",
                         option, text);
        return NULL;
    }
    return g_steal_pointer(&whole);
}

static bool is_here(const char *host)
{
    return g_strv_contains(
        (const char *const[]){LOOPBACK, "localhost", "0.0.0.0", "::", "::1", NULL}, host);
}

static bool may_be_same(const char *one, const char *other)
{
    const bool are_the_two_loopbacks = (g_str_equal(one, LOOPBACK) && g_str_equal(other, "::1")) ||
                                       (g_str_equal(one, "::1") && g_str_equal(other, LOOPBACK));
    return g_str_equal(one, other) || (is_here(one) && is_here(other) && !are_the_two_loopbacks);
}

static bool feeds_itself(const struct launch *launch)
{
    g_autofree char *own = NULL;
    g_autofree char *target = NULL;
    uint16_t own_port = 0;
    uint16_t target_port = 0;
    endpoint_parse(launch->proxy.listen, &own, &own_port, NULL);
    endpoint_parse(launch->proxy.to, &target, &target_port, NULL);
    const struct scenario *scenario = launch->scenario;
    return own_port == target_port && may_be_same(own, target) &&
           g_strcmp0(scenario->nodes[scenario->end_nodes[SIDE_CLIENT]].address,
                     scenario->nodes[scenario->end_nodes[SIDE_SERVER]].address) == 0;
}

static bool check_proxy(const struct launch *launch, GError **error)
{
    const struct general_params *general = &launch->scenario->general;
    if (general->time != TIME_REAL)
        return fail_input(error, "a proxy's programs follow the real clock; --set time=real");
    for (enum side side = 0; side < SIDES; side++) {
        if (end_stack(general, side) != STACK_LWIP)
            return fail_input(error,
                              "a proxy's ends are lwIP hosts; leave out %s.stack and %s.port",
                              side_name(side), side_name(side));
    }
    return !feeds_itself(launch) ||
           fail_input(error, "--to is the proxy's own address; listen on another port");
}

static int serve(struct launch launch, bool quiet, GError **error)
{
    if (!check_proxy(&launch, error))
        return COMMAND_FAILED;
    if (launch.scenario->workload_count > 0)
        command_say(
            "a proxy carries only its clients' traffic; the scenario's workload is not run");
    AUTO_CLOSE int signals = launch.signals = signals_catch();
    g_autoptr(LaunchResult) result = launch_run(&launch, error);
    if (!result)
        return COMMAND_FAILED;
    command_tell_result(result, quiet);
    return result->failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int proxy(const struct command *self, char **arguments, GError **error)
{
    g_auto(Request) request = {0};
    g_autofree char *listen_text = NULL;
    g_autofree char *to_text = NULL;
    g_autofree char *out = NULL;
    g_autofree char *key = NULL;
    gboolean udp = FALSE;
    gboolean quiet = FALSE;
    const GOptionEntry options[] = {
        {"listen", 0, 0, G_OPTION_ARG_FILENAME, &listen_text,
         "Where programs connect; a bare port is on loopback, and 0 is any", "[ADDR:]PORT"},
        {"to", 0, 0, G_OPTION_ARG_FILENAME, &to_text, "Where their connections go on to",
         "[ADDR:]PORT"},
        {"udp", 0, 0, G_OPTION_ARG_NONE, &udp, "Pass UDP as well as TCP", NULL},
        OUT_OPTION(&out),
        KEY_OPTION(&key),
        QUIET_OPTION(&quiet),
        G_OPTION_ENTRY_NULL,
    };
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, &request, 0, 1}, error);
    g_autofree char *listen = operands ? whole_address("--listen", listen_text, error) : NULL;
    g_autofree char *to = listen ? whole_address("--to", to_text, error) : NULL;
    request.name = operands ? operands[0] : NULL;
    g_autoptr(Setting) root = to ? request_settings(&request, error) : NULL;
    if (!root)
        return COMMAND_FAILED;
    setting_put(root, "attach", attach_names[ATTACH_PRELOAD], "squall proxy");
    g_autoptr(Scenario) scenario = scenario_resolve(root, error);
    if (!scenario)
        return COMMAND_FAILED;
    return serve((struct launch){.scenario = scenario,
                                 .key = key,
                                 .out = out,
                                 .label = request.name ? request.name : "link",
                                 .on_note = command_say,
                                 .proxy = {listen, to, udp}},
                 quiet, error);
}

const struct command proxy_command = {
    "proxy", "[SCENARIO] --listen [ADDR:]PORT --to [ADDR:]PORT [--udp] [OPTIONS]",
    "Put an emulated network between a port and a server, until Ctrl-C or `squall stop`", proxy};
