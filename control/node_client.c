#include "control/node_client.h"

#include "common/io.h"

#include <fcntl.h>
#include <signal.h>

#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static bool start_process(struct node_client *node, const char *name, const char *folder,
                          GError **error)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, pair) < 0)
        return fail_errno(error, "cannot make a socket");
    node->fd = pair[0];
    AUTO_CLOSE int far = pair[1];
    fcntl(node->fd, F_SETFD, FD_CLOEXEC);
    (void)signal(SIGCHLD, SIG_DFL);

    g_autofree char *program = io_find_program(name);
    if (!program)
        return fail_system(error, "cannot find %s beside squall or on PATH%s", name,
                           strcmp(name, MPI_PROGRAM) == 0
                               ? "; it is built where libopenmpi-dev is installed"
                               : "");
    g_autofree char *number = g_strdup_printf("%d", far);
    /* posix_spawn would leave the C library's own signals ignored, down to the command. */
    pid_t process = fork();
    if (process == 0) {
        execl(program, program, "--control-fd", number, folder ? "--folder" : NULL, folder, NULL);
        _exit(EXIT_FAILURE);
    }
    node->process = process;
    return process > 0 || fail_errno(error, "cannot start %s", program);
}

/* The node's keepers hold the connection too, so its end means that they have cleaned up. */
static bool fail_gone(struct node_client *node, GError **error)
{
    shutdown(node->fd, SHUT_RDWR);
    if (node->remote) {
        const char *cause = remote_failure(node->remote);
        return fail_system(error, "%s", cause ? cause : "its worker exited early");
    }
    const int status = suspension_await_exit(node->process);
    node->process = 0;
    if (WIFSIGNALED(status))
        return fail_system(error, "the node died (%s)", g_strsignal(WTERMSIG(status)));
    return fail_system(error, "the node exited early, with status %d", WEXITSTATUS(status));
}

static void tell_of_revival(struct node_client *node)
{
    if (!node->was_revived || !node->on_note)
        return;
    node->was_revived = false;
    node->on_note("the node " SUSPENSION_TEXT ", and has been continued", node->context);
}

static void revive(struct node_client *node)
{
    io_continue_child(node->process);
    node->was_revived = true;
    tell_of_revival(node);
}

void node_client_watch(struct node_client *node)
{
    if (suspension_has_lasted(&node->suspension, node->process))
        revive(node);
}

static bool receive_frame(struct node_client *node, GError **error)
{
    tell_of_revival(node);
    while (!suspension_await_input(&node->suspension, node->process, node->fd))
        revive(node);
    return wire_receive(node->fd, &node->frame, NULL) || fail_gone(node, error);
}

static bool greet(struct node_client *node, GError **error)
{
    if (!receive_frame(node, error))
        return false;
    int64_t protocol = json_integer_at(node->frame.message, "protocol");
    node->version = g_strdup(json_text_at(node->frame.message, "version"));
    node->kernel = g_strdup(json_text_at(node->frame.message, "kernel"));
    if (protocol != WIRE_VERSION)
        return fail_system(error, NODE_PROGRAM " speaks protocol %d, and this squall %d",
                           (int)protocol, WIRE_VERSION);
    return true;
}

struct node_client *node_client_spawn(const char *program, const char *folder, GError **error)
{
    g_autoptr(NodeClient) node = g_new0(struct node_client, 1);
    node->fd = -1;
    return start_process(node, program, folder, error) && greet(node, error)
               ? g_steal_pointer(&node)
               : NULL;
}

struct node_client *node_client_claim(struct remote *remote, const struct remote_claim *claim,
                                      GError **error)
{
    g_autoptr(NodeClient) node = g_new0(struct node_client, 1);
    node->remote = remote;
    node->fd = remote_start_worker(remote, claim, error);
    return node->fd >= 0 && greet(node, error) ? g_steal_pointer(&node) : NULL;
}

void node_client_hang_up(struct node_client *node)
{
    io_close(&node->fd);
}

void node_client_signal(const struct node_client *node, int number)
{
    if (node->process > 0 && number == SIGCONT)
        io_continue_child(node->process);
    else if (node->process > 0)
        kill(node->process, number);
}

void node_client_free(struct node_client *node)
{
    io_close(&node->fd);
    if (node->process > 0)
        suspension_await_exit(node->process);
    wire_frame_clear(&node->frame);
    g_free(node->version);
    g_free(node->kernel);
    g_free(node);
}

bool node_client_request(struct node_client *node, const char *job, const struct scenario *scenario,
                         json_t *fields, GError **error)
{
    g_autofree char *text = scenario_write(scenario);
    json_t *request = fields ? fields : json_object();
    json_object_set_new(request, "scenario", json_string(text));
    return wire_send(node->fd, job, request, error);
}

bool node_client_receive(struct node_client *node, GError **error)
{
    struct wire_frame *frame = &node->frame;
    if (!receive_frame(node, error))
        return false;
    const char *text = json_text_at(frame->message, "text");
    if (wire_frame_is(frame, "note") && text && node->on_note)
        node->on_note(text, node->context);
    return wire_check_failure(frame, error);
}

json_t *node_client_await(struct node_client *node, const char *type, GError **error)
{
    while (node_client_receive(node, error)) {
        if (wire_frame_is(&node->frame, type))
            return node->frame.message;
    }
    return NULL;
}

json_t *node_client_ask(const char *job, const struct scenario *scenario, json_t *fields,
                        void (*on_note)(const char *text, void *context), GError **error)
{
    g_autoptr(NodeClient) node = node_client_spawn(NODE_PROGRAM, NULL, error);
    if (!node) {
        json_decref(fields);
        return NULL;
    }
    node->on_note = on_note;
    bool sent = node_client_request(node, job, scenario, fields, error);
    return sent ? json_incref(node_client_await(node, "finished", error)) : NULL;
}
