#include "common/scenario/activity.h"

#include "common/stages/shared_params.h"

static double per_second(const struct distribution *first, const struct distribution *second)
{
    if (!distribution_is_set(first))
        return 0;
    return 1 /
           nanos_in(distribution_mean(first) + (second ? distribution_mean(second) : 0), SECOND);
}

static double of_load(const struct load_params *load)
{
    const double switches =
        load->rate > 0 && load->type == LOAD_ON_OFF ? 2 * per_second(&load->on, &load->off) : 0;
    return (double)load->users *
           (switches + (double)load->rate / 8 / (double)distribution_mean(&load->size));
}

static bool raise_to_phase(const struct phase *phase, void *most)
{
    double rate = phase->state ? per_second(&phase->state->stay, NULL) : 0;
    FOR_EACH_DIRECTION (direction) {
        const struct shared_params *params = phase->params[direction];
        rate += of_load(&params->load) +
                2 * per_second(&params->outage.interval, &params->outage.length) +
                2 * per_second(&params->spike.interval, &params->spike.length);
    }
    *(double *)most = MAX(*(double *)most, rate);
    return true;
}

double scenario_events_per_second(const struct scenario *scenario)
{
    double sum = 0;
    for (size_t i = 0; i < scenario->stage_count; i++) {
        const struct schedule *schedule = &scenario->stages[i].schedule;
        double most = 0;
        schedule_each_phase(&scenario->stages[i], raise_to_phase, &most);
        sum += most;
        if (schedule->repeat != PARAM_KEYWORD)
            sum += (double)(schedule->entry_count + 1) / nanos_in(schedule->repeat, SECOND);
    }
    return sum;
}
