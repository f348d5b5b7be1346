#include "node/guest/guest.h"

#include "common/clock.h"
#include "node/guest/brief.h"
#include "node/guest/channel.h"
#include "node/guest/console.h"
#include "node/guest/machine.h"
#include "node/guest/watchdog.h"

#include <poll.h>
#include <unistd.h>

/* In real time. */
#define BOOT_PATIENCE (60 * SECOND)
#define ENDING_PATIENCE (10 * SECOND)
/* For a pipe whose writer has only just started, so that its bytes are there at time 0. */
#define FIRST_INPUT_PATIENCE (100 * MILLISECOND)

enum guest_phase {
    BOOTING,
    LIVING,
    ENDING,
    ENDED,
};

struct guest {
    const struct host_plan *plan;
    enum side side;
    struct guest_hooks hooks;
    struct machine machine;
    char *console;
    enum guest_phase phase;
    nanos origin; /* its own time at model time 0 */
    nanos active_at;
    bool wants_input;
    bool has_lost_reader[STDERR_FILENO + 1];
    GError *failure;

    struct watchdog watchdog;
};

static void say(struct guest *guest, nanos time, enum channel_kind kind, const void *data,
                size_t length)
{
    static uint8_t frame[1 + CHANNEL_DATA_MOST];
    frame[0] = (uint8_t)kind;
    memcpy(frame + 1, data, length);
    machine_give_frame(&guest->machine, CARD_CHANNEL, guest->origin + time, CHANNEL_ETHER_TYPE,
                       frame, 1 + length);
}

void guest_tell(struct guest *guest, nanos time, enum keeper_word word, int value)
{
    struct keeper_message message;
    memset(&message, 0, sizeof message);
    message.word = word;
    message.value = value;
    say(guest, time, CHANNEL_KEEPER, &message, sizeof message);
}

static void note_activity(struct guest *guest, nanos time)
{
    guest->active_at = time;
    watchdog_note_activity(&guest->watchdog);
}

bool guest_await_input(struct guest *guest, nanos time, nanos patience)
{
    char bytes[CHANNEL_DATA_MOST];
    const struct timespec wait = clock_timespec(patience);
    /* Nobody can type in step with virtual time. */
    const bool is_terminal = guest->wants_input && isatty(STDIN_FILENO);
    if (!guest->wants_input ||
        (!is_terminal && ppoll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, &wait, NULL) <= 0))
        return false;
    const ssize_t count = is_terminal ? 0 : read(STDIN_FILENO, bytes, sizeof bytes);
    guest->wants_input = false;
    note_activity(guest, time);
    say(guest, time, CHANNEL_INPUT, bytes, (size_t)MAX(count, 0));
    return true;
}

static void send_brief(struct guest *guest)
{
    g_autofree char *path = g_build_filename(guest->machine.launcher.folder, "brief", NULL);
    if (!guest->failure && brief_write(guest->plan, guest->side, path, &guest->failure))
        say(guest, guest->machine.now, CHANNEL_BRIEF, path, strlen(path) + 1);
}

static void take_keeper_message(struct guest *guest, nanos time, const uint8_t *data)
{
    struct keeper_message message;
    memcpy(&message, data, sizeof message);
    message.text[sizeof message.text - 1] = '\0';
    if (message.word == KEEPER_READY && guest->phase == BOOTING)
        guest->phase = LIVING;
    else if (message.word == KEEPER_FAILED && !guest->failure)
        error_set(&guest->failure, (enum error_kind)message.value, 0, "%s", message.text);
    else if (guest->phase < ENDING || message.word == KEEPER_NOTE)
        guest->hooks.hear(guest->hooks.context, time, &message);
}

static void give_note(const struct guest *guest, nanos time, const char *text)
{
    struct keeper_message note = {.word = KEEPER_NOTE};
    g_strlcpy(note.text, text, sizeof note.text);
    guest->hooks.hear(guest->hooks.context, time, &note);
}

static void take_alarm_reply(struct guest *guest, nanos time, const uint8_t *data)
{
    struct busy_report report;
    memcpy(&report, data, sizeof report);
    report.names[sizeof report.names - 1] = '\0';
    g_autofree char *text = watchdog_take_reply(
        &guest->watchdog, nanos_after(guest->machine.now, MAX(report.pause_ns, 0)), report.names,
        guest->side);
    if (text && guest->phase == LIVING)
        give_note(guest, time, text);
}

/* In pieces that never block. Whoever shares the descriptor may have made it non-blocking, too. */
static bool write_output(const struct guest *guest, int fd, const uint8_t *data, size_t length)
{
    for (size_t done = 0; done < length;) {
        if (!guest->hooks.await_room(guest->hooks.context, fd)) {
            errno = EPIPE;
            return false;
        }
        const ssize_t count = write(fd, data + done, MIN(length - done, PIPE_BUF));
        if (count < 0 && errno != EAGAIN && errno != EINTR)
            return false;
        done += (size_t)MAX(count, 0);
    }
    return true;
}

static void take_message(struct guest *guest, nanos time, enum channel_kind kind,
                         const uint8_t *data, size_t length)
{
    if (kind == CHANNEL_KEEPER && length == sizeof(struct keeper_message)) {
        take_keeper_message(guest, time, data);
    } else if (kind == CHANNEL_BOOTED && guest->phase == BOOTING) {
        send_brief(guest);
    } else if (kind == CHANNEL_WANTS_INPUT) {
        guest->wants_input = true;
        guest_await_input(guest, time, guest->active_at == 0 ? FIRST_INPUT_PATIENCE : 0);
    } else if (kind == CHANNEL_OUTPUT || kind == CHANNEL_ERROR_OUTPUT) {
        const uint8_t fd = kind == CHANNEL_OUTPUT ? STDOUT_FILENO : STDERR_FILENO;
        const bool is_written = guest->has_lost_reader[fd] || write_output(guest, fd, data, length);
        guest->has_lost_reader[fd] |= !is_written && errno == EPIPE;
        if (!is_written && errno == EPIPE)
            say(guest, time, CHANNEL_BROKEN_PIPE, &fd, 1);
        else if (!is_written && !guest->failure)
            (void)fail_errno(&guest->failure, "cannot write the command's output");
        note_activity(guest, time);
    } else if (kind == CHANNEL_BUSY && length == sizeof(struct busy_report)) {
        take_alarm_reply(guest, time, data);
    } else if (kind == CHANNEL_ENDED) {
        if (guest->phase != ENDING && !guest->failure)
            (void)fail_system(&guest->failure, "the %s's keeper died", side_name(guest->side));
        guest->phase = ENDED;
    }
}

static void take_frame(void *context, enum card_role card, nanos own_time,
                       const struct card_frame *frame)
{
    struct guest *guest = context;
    const nanos time = own_time - guest->origin;
    if (card == CARD_CHANNEL && frame->ether_type == CHANNEL_ETHER_TYPE) {
        take_message(guest, time, frame->payload[0], frame->payload + 1, frame->length - 1);
    } else if (card == CARD_PATH && guest->phase == LIVING &&
               (frame->ether_type == ETH_P_IP || frame->ether_type == ETH_P_IPV6)) {
        note_activity(guest, time);
        guest->hooks.take_packet(guest->hooks.context, time, frame);
    }
}

static nanos horizon(void *context)
{
    const struct guest *guest = context;
    const nanos watched = guest->machine.now + watchdog_free_run(&guest->watchdog);
    if (guest->phase == BOOTING)
        return guest->failure ? 0 : NEVER;
    if (guest->phase != LIVING)
        return guest->phase == ENDING ? watched : 0;
    return guest->origin == 0
               ? 0
               : nanos_min(watched,
                           nanos_after(guest->hooks.horizon(guest->hooks.context), guest->origin));
}

static void give_up(struct guest *guest, const char *what)
{
    g_autofree char *last_words = console_last_words(guest->console);
    if (!guest->failure)
        (void)fail_system(&guest->failure, "the %s's guest %s%s%s", side_name(guest->side), what,
                          last_words ? ": " : "", last_words ? last_words : "");
}

/* One turn, with alarms if it goes on too long. */
static void run_watched(struct guest *guest)
{
    struct machine *machine = &guest->machine;
    struct watchdog *watchdog = &guest->watchdog;
    machine_resume(machine);
    const nanos resumed_at = machine->now;
    while (!guest->failure && machine->state != MACHINE_WAITING && machine->state != MACHINE_GONE) {
        const nanos began = clock_now();
        machine_serve(machine, began + WATCHDOG_SLICE);
        watchdog_count_real(watchdog, clock_now() - began);
        if (machine->state != MACHINE_WAITING &&
            watchdog_real_alarm_is_due(watchdog, machine->now)) {
            /* Again and again, since one that comes at a bad moment is lost. */
            watchdog_raise_alarm(watchdog, ALARM_BY_REAL_TIME);
            launcher_sound_alarm(&machine->launcher);
        }
        if (machine->state != MACHINE_WAITING && launcher_has_lost_keeper(&machine->launcher))
            give_up(guest, "has lost its keeper, which died");
        if (!guest->failure)
            watchdog_check(watchdog, guest->side, &guest->failure);
    }
    if (machine_is_idle(machine))
        watchdog_note_idle(watchdog, machine->now);
    else if (watchdog_count_virtual(watchdog, machine->requested - resumed_at) &&
             watchdog_raise_alarm(watchdog, ALARM_BY_VIRTUAL_TIME))
        say(guest, machine->now - guest->origin, CHANNEL_ALARM, "", 0);
    if (machine->state == MACHINE_GONE)
        give_up(guest, "crashed, and its console is in the run's folder");
}

const char *guest_take_turn(struct guest *guest)
{
    guest_await_input(guest, guest_due(guest), 0);
    run_watched(guest);
    return guest->failure ? guest->failure->message : NULL;
}

nanos guest_due(const struct guest *guest)
{
    const nanos due = machine_due(&guest->machine);
    return due == NEVER || guest->failure ? NEVER : due - guest->origin;
}

nanos guest_active_at(const struct guest *guest)
{
    return guest->active_at;
}

void guest_give_packet(struct guest *guest, nanos time, const uint8_t *packet, size_t length)
{
    machine_give_frame(&guest->machine, CARD_PATH, guest->origin + time,
                       packet[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP, packet, length);
}

static void boot(struct guest *guest)
{
    struct machine *machine = &guest->machine;
    const nanos deadline = clock_now() + BOOT_PATIENCE;
    for (machine_serve(machine, deadline);
         guest->phase == BOOTING && !guest->failure && machine->state == MACHINE_WAITING &&
         clock_now() < deadline && machine_due(machine) != NEVER;
         machine_serve(machine, deadline))
        machine_resume(machine);
    if (guest->phase == BOOTING || machine->state != MACHINE_WAITING)
        give_up(guest, "did not boot");
    guest->origin = machine->free_until;
}

static void free_guest(struct guest *guest)
{
    machine_close(&guest->machine);
    g_clear_error(&guest->failure);
    watchdog_clear(&guest->watchdog);
    g_free(guest->console);
    g_free(guest);
}

struct guest *guest_open(const struct host_plan *plan, enum side side, struct guest_hooks hooks,
                         GError **error)
{
    struct guest *guest = g_new(struct guest, 1);
    *guest =
        (struct guest){plan, side, hooks, .console = host_plan_file(plan, side, GUEST_CONSOLE_FILE),
                       .watchdog = {plan->scenario->general.guest}};
    if (machine_open(&guest->machine,
                     &(struct launch_order){&plan->scenario->general, side, guest->console},
                     (struct machine_hooks){horizon, take_frame, guest}, &guest->failure))
        boot(guest);
    launcher_remove_folder(&guest->machine.launcher);
    if (!guest->failure)
        return guest;
    g_propagate_error(error, g_steal_pointer(&guest->failure));
    free_guest(guest);
    return NULL;
}

static void end_programs(struct guest *guest)
{
    const nanos deadline = clock_now() + ENDING_PATIENCE;
    guest->phase = ENDING;
    guest->watchdog.limits.stall_limit = guest->watchdog.stuck_for + ENDING_PATIENCE;
    say(guest, guest->machine.now - guest->origin, CHANNEL_END, "", 0);
    while (guest->phase == ENDING && guest_due(guest) != NEVER && clock_now() < deadline)
        run_watched(guest);
    if (guest->phase == ENDING)
        give_up(guest, "did not end its programs in time");
    if (guest->failure)
        give_note(guest, guest->machine.now - guest->origin, guest->failure->message);
}

void guest_close(struct guest *guest)
{
    if (!guest->failure)
        end_programs(guest);
    free_guest(guest);
}
