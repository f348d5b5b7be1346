#include "node/host/agent.h"

#include "common/io.h"
#include "common/node_report.h"
#include "node/host/program.h"
#include "node/host/workload/task.h"

#include <fcntl.h>
#include <sys/wait.h>

struct duty {
    struct agent *agent;
    const struct workload *workload;
    struct score *score;
    struct task *task; /* NULL for a command */
    pid_t command;     /* 0 unless it runs */
    struct event on_start;
};

struct agent {
    struct agent_setup setup;
    struct task_host host;
    struct duty *duties;
    struct score *scores;
    size_t count;
    size_t unfinished;
    bool has_started;
};

static void end(struct agent *agent, int status)
{
    agent->unfinished = 0;
    agent->setup.finished(agent->setup.context, status);
}

static void on_finished(void *context)
{
    struct agent *agent = context;
    if (agent->unfinished == 0 || --agent->unfinished > 0)
        return;
    end(agent, W_EXITCODE(scores_have_failure(agent->scores, agent->count), 0));
}

static nanos now_of(const struct agent *agent)
{
    return agent->setup.clock->now(agent->setup.clock);
}

static void command_ended(struct duty *duty, const char *failure)
{
    duty->command = 0;
    duty->score->last_end = now_of(duty->agent);
    if (failure)
        score_fail(duty->score, failure);
    if (duty->agent->setup.side != SIDE_CLIENT)
        return;
    duty->score->finished++;
    on_finished(duty->agent);
}

static void start_command(void *context)
{
    struct duty *duty = context;
    const struct agent_setup *setup = &duty->agent->setup;
    g_autofree char *name = g_strconcat(duty->workload->name, WORKLOAD_OUTPUT_SUFFIX, NULL);
    g_autofree char *path = host_plan_file(setup->plan, setup->side, name);
    char shell[] = "/bin/sh";
    char option[] = "-c";
    g_autofree char *line = g_strdup(duty->workload->commands[setup->side]);
    AUTO_CLOSE int output =
        open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0666);
    duty->score->first_start = now_of(duty->agent);
    duty->command = output < 0 ? -1 : program_start((char *[]){shell, option, line, NULL}, output);
    if (duty->command < 0)
        command_ended(duty, g_strerror(errno));
}

static void free_agent(struct agent *agent)
{
    for (struct duty *duty = agent->duties; duty < agent->duties + agent->count; duty++) {
        agent->setup.clock->set_timer(agent->setup.clock, &duty->on_start, NEVER);
        g_clear_pointer(&duty->task, task_close);
    }
    scores_free(agent->scores, agent->setup.plan->scenario->workload_count);
    g_free(agent->duties);
    g_free(agent);
}

struct agent *agent_open(const struct agent_setup *setup, GError **error)
{
    const struct scenario *scenario = setup->plan->scenario;
    if (!scores_reserve(setup->plan, setup->side, error))
        return NULL;
    struct agent *agent = g_new(struct agent, 1);
    *agent = (struct agent){
        *setup,
        {setup->side, setup->stack, setup->clock, scenario->general.seed, on_finished, agent},
        g_new0(struct duty, scenario->workload_count),
        scores_new(scenario->workload_count),
        0,
        setup->side == SIDE_CLIENT ? scenario->workload_count : 0};
    while (agent->count < scenario->workload_count) {
        const size_t number = agent->count++;
        struct duty *duty = &agent->duties[number];
        *duty = (struct duty){agent, &scenario->workloads[number], &agent->scores[number],
                              .on_start = event_make(start_command, duty, PRIORITY_CONTROL)};
        if (duty->workload->type != WORKLOAD_COMMAND &&
            !(duty->task = task_open(&agent->host, duty->workload, number, duty->score, error))) {
            free_agent(agent);
            return NULL;
        }
    }
    return agent;
}

void agent_close(struct agent *agent)
{
    if (agent->has_started)
        scores_write(agent->scores, agent->setup.plan, agent->setup.side);
    free_agent(agent);
}

void agent_schedule(struct agent *agent)
{
    agent->has_started = true;
    for (size_t i = 0; i < agent->count; i++) {
        if (agent->duties[i].task)
            task_schedule(agent->duties[i].task);
    }
}

bool agent_start_commands(struct agent *agent)
{
    bool any = false;
    for (struct duty *duty = agent->duties; duty < agent->duties + agent->count; duty++) {
        if (!duty->workload->commands[agent->setup.side])
            continue;
        any = true;
        if (agent->setup.side == SIDE_SERVER)
            start_command(duty);
        else
            agent->setup.clock->set_timer(agent->setup.clock, &duty->on_start,
                                          duty->workload->start);
    }
    return any;
}

void agent_child_exited(struct agent *agent, pid_t child, int status)
{
    g_autofree char *failure =
        WIFEXITED(status)
            ? g_strdup_printf("the %s's command exited with status %d",
                              side_name(agent->setup.side), WEXITSTATUS(status))
            : g_strdup_printf("the %s's command was killed (%s)", side_name(agent->setup.side),
                              g_strsignal(WTERMSIG(status)));
    for (size_t i = 0; i < agent->count; i++) {
        if (agent->duties[i].command == child)
            command_ended(&agent->duties[i], status == 0 ? NULL : failure);
    }
}

void agent_interrupt(struct agent *agent, int signal_number)
{
    for (size_t i = 0; i < agent->count; i++) {
        if (agent->duties[i].command > 0)
            kill(-agent->duties[i].command, signal_number);
    }
    if (agent->unfinished > 0)
        end(agent, W_EXITCODE(0, signal_number));
}
