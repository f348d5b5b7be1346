/* Lines of tc-netem, as far as the scenario that they make. */
#include "control/netem.h"

#include "common/scenario/scenario.h"
#include "tests/fuzz/support.h"

static void apply(const struct netem *netem)
{
    GError *error = NULL;
    g_autoptr(Setting) root = setting_parse("pipeline = ({ type = \"link\"; });", "netem", NULL);
    for (guint i = 0; i < netem->assignments->len; i++) {
        g_autofree char *whole =
            g_strconcat("link.", g_ptr_array_index(netem->assignments, i), NULL);
        scenario_override(root, whole, "--netem", &error);
        g_assert_no_error(error);
    }
    if (netem->seed)
        setting_put(root, "seed", netem->seed, "--netem");
    g_autoptr(Scenario) scenario = scenario_resolve(root, &error);
    check_outcome(scenario != NULL, &error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    GError *error = NULL;
    g_autofree char *line = input_text((struct input){data, size});
    struct netem netem;
    if (check_outcome(netem_parse(line, &netem, &error), &error))
        apply(&netem);
    netem_clear(&netem);
    return 0;
}
