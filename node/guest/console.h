/* Reads what a guest's kernel has printed. */
#ifndef SQUALL_NODE_GUEST_CONSOLE_H
#define SQUALL_NODE_GUEST_CONSOLE_H

/* Its panic, else its last line; NULL if there is neither. The caller frees it. */
char *console_last_words(const char *path);

#endif
