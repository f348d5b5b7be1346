/* GLib's locks are bare futexes, which ThreadSanitizer cannot see. scripts/soak has the linker
 * send our calls through here, where the sanitizer is told of them. */
#include <glib.h>

void note_acquired(void *lock) __asm__("__tsan_acquire");
void note_released(void *lock) __asm__("__tsan_release");

void real_lock(GMutex *mutex) __asm__("__real_g_mutex_lock");
void real_unlock(GMutex *mutex) __asm__("__real_g_mutex_unlock");
gboolean real_wait(GCond *cond, GMutex *mutex, gint64 until) __asm__("__real_g_cond_wait_until");

void noted_lock(GMutex *mutex) __asm__("__wrap_g_mutex_lock");
void noted_unlock(GMutex *mutex) __asm__("__wrap_g_mutex_unlock");
gboolean noted_wait(GCond *cond, GMutex *mutex, gint64 until) __asm__("__wrap_g_cond_wait_until");

void noted_lock(GMutex *mutex)
{
    real_lock(mutex);
    note_acquired(mutex);
}

void noted_unlock(GMutex *mutex)
{
    note_released(mutex);
    real_unlock(mutex);
}

gboolean noted_wait(GCond *cond, GMutex *mutex, gint64 until)
{
    note_released(mutex);
    gboolean was_signalled = real_wait(cond, mutex, until);
    note_acquired(mutex);
    return was_signalled;
}

const char *suppressions(void) __asm__("__tsan_default_suppressions");

const char *suppressions(void)
{
    /* GAsyncQueue allocates a link in one thread and frees it in another, under its own lock. */
    return "race:g_queue_pop_tail\n"
           /* A GRWLock is made at its first use, and handed to other threads by GLib's atomics. */
           "race:g_rw_lock_reader_lock\n";
}
