#include "node/host/lwip/instance.h"

#include <dlfcn.h>
#include <glib.h>
#include <link.h>
#include <lwip/init.h>
#include <lwip/netif.h>
#include <lwip/sys.h>
#include <lwip/timeouts.h>
#include <stdbool.h>

#define CHUNK 64

struct stretch {
    size_t offset;
    size_t size;
};

struct lwip_variables lwip_variables;

static struct {
    uint8_t *data;
    size_t size;
    uint8_t *pristine;
    GArray *changed;   /* the offsets of chunks, in the order in which that was seen */
    GArray *unchanged; /* struct stretch */
    struct lwip_instance *current;
} library;

/* These take the place of the library's own: its list of timers cannot be shared, nor are there
 * threads. */

void sys_timeout(u32_t msecs G_GNUC_UNUSED, sys_timeout_handler handler G_GNUC_UNUSED,
                 void *arg G_GNUC_UNUSED)
{
}

sys_prot_t sys_arch_protect(void)
{
    return 0;
}

void sys_arch_unprotect(sys_prot_t pval G_GNUC_UNUSED)
{
}

/* An answer to a packet that bore the host's own address would abort, for want of lwIP's thread. */
err_t netif_loop_output(struct netif *netif G_GNUC_UNUSED, struct pbuf *p G_GNUC_UNUSED)
{
    return ERR_RTE;
}

/* The segment that holds a known variable, less what the loader has made read-only. */
static int find_data(struct dl_phdr_info *object, size_t size G_GNUC_UNUSED, void *variable)
{
    const uintptr_t known = (uintptr_t)variable - object->dlpi_addr;
    uintptr_t start = 0;
    uintptr_t end = 0;
    for (const ElfW(Phdr) *part = object->dlpi_phdr; part < object->dlpi_phdr + object->dlpi_phnum;
         part++) {
        if (part->p_type == PT_GNU_RELRO)
            start = MAX(start, part->p_vaddr + part->p_memsz);
        if (part->p_type == PT_LOAD && known - part->p_vaddr < part->p_memsz) {
            start = MAX(start, part->p_vaddr);
            end = part->p_vaddr + part->p_memsz;
        }
    }
    if (end == 0)
        return 0;
    library.data = (uint8_t *)variable - (known - start);
    /* A segment is mapped in whole pages, so the last chunk may reach past its end. */
    library.data -= start % CHUNK;
    library.size = (end - start + start % CHUNK + CHUNK - 1) / CHUNK * CHUNK;
    return 1;
}

static void prepare_library(void)
{
    lwip_init();
    lwip_variables = (struct lwip_variables){dlsym(RTLD_DEFAULT, "tcp_active_pcbs"),
                                             dlsym(RTLD_DEFAULT, "tcp_tw_pcbs"),
                                             dlsym(RTLD_DEFAULT, "tcp_ticks")};
    if (!dl_iterate_phdr(find_data, lwip_variables.ticks))
        g_error("lwIP must be a shared library");
    library.pristine = g_memdup2(library.data, library.size);
    library.changed = g_array_new(FALSE, FALSE, sizeof(size_t));
    library.unchanged = g_array_new(FALSE, FALSE, sizeof(struct stretch));
    g_array_append_vals(library.unchanged, &(struct stretch){0, library.size}, 1);
}

static bool differs(size_t offset, size_t size)
{
    return memcmp(library.data + offset, library.pristine + offset, size) != 0;
}

static void note_changes(void)
{
    for (guint i = 0; i < library.unchanged->len; i++) {
        struct stretch *stretch = &g_array_index(library.unchanged, struct stretch, i);
        if (!differs(stretch->offset, stretch->size))
            continue;
        size_t offset = stretch->offset;
        while (!differs(offset, CHUNK))
            offset += CHUNK;
        const struct stretch rest = {offset + CHUNK,
                                     stretch->offset + stretch->size - offset - CHUNK};
        stretch->size = offset - stretch->offset;
        g_array_append_val(library.changed, offset);
        g_array_append_val(library.unchanged, rest);
    }
}

static void save(struct lwip_instance *instance)
{
    note_changes();
    if (instance->count < library.changed->len) {
        instance->count = library.changed->len;
        instance->chunks = g_realloc(instance->chunks, instance->count * CHUNK);
    }
    for (size_t i = 0; i < instance->count; i++)
        memcpy(instance->chunks + i * CHUNK,
               library.data + g_array_index(library.changed, size_t, i), CHUNK);
}

void lwip_instance_enter(struct lwip_instance *instance)
{
    if (library.current == instance)
        return;
    if (!library.pristine)
        prepare_library();
    if (library.current)
        save(library.current);
    library.current = instance;
    for (size_t i = 0; i < library.changed->len; i++) {
        const size_t offset = g_array_index(library.changed, size_t, i);
        memcpy(library.data + offset,
               i < instance->count ? instance->chunks + i * CHUNK : library.pristine + offset,
               CHUNK);
    }
}

void lwip_instance_clear(struct lwip_instance *instance)
{
    if (library.current == instance) {
        note_changes();
        library.current = NULL;
    }
    g_free(instance->chunks);
}
