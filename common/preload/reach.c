#include "common/preload/reach.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

/* Both as in Linux. */
#define INTERPRETERS_MOST 5
#define FIRST_LINE_MOST 256
#define SECTIONS_MOST 256

static bool read_at(int fd, void *into, size_t size, uint64_t offset)
{
    return offset <= INT64_MAX && pread(fd, into, size, (off_t)offset) == (ssize_t)size;
}

static bool has_interpreter(int fd, const Elf64_Ehdr *file)
{
    Elf64_Phdr part;
    for (uint64_t i = 0;
         i < file->e_phnum && read_at(fd, &part, sizeof part, file->e_phoff + i * sizeof part);
         i++) {
        if (part.p_type == PT_INTERP)
            return true;
    }
    return false;
}

/* Go makes its own system calls, also where it is linked with libc. */
static bool is_go(int fd, const Elf64_Ehdr *file)
{
    static const char mark[] = ".go.buildinfo";
    Elf64_Shdr names;
    Elf64_Shdr section;
    char name[sizeof mark];
    if (!read_at(fd, &names, sizeof names, file->e_shoff + file->e_shstrndx * sizeof names))
        return false;
    for (uint64_t i = 0; i < file->e_shnum && i < SECTIONS_MOST; i++) {
        if (read_at(fd, &section, sizeof section, file->e_shoff + i * sizeof section) &&
            read_at(fd, name, sizeof name, names.sh_offset + section.sh_name) &&
            memcmp(name, mark, sizeof mark) == 0)
            return true;
    }
    return false;
}

static const char *obstacle_in_elf(int fd, const char *path)
{
    Elf64_Ehdr file;
    if (!read_at(fd, &file, sizeof file, 0) || memcmp(file.e_ident, ELFMAG, SELFMAG) != 0)
        return NULL;
    struct stat status;
    if (fstat(fd, &status) == 0 && status.st_mode & (S_ISUID | S_ISGID))
        return "it is setuid or setgid";
    if (getxattr(path, "security.capability", NULL, 0) > 0)
        return "it has file capabilities";
    if (file.e_ident[EI_CLASS] != ELFCLASS64)
        return "it is a 32-bit program";
    if (is_go(fd, &file))
        return "it is written in Go";
    return has_interpreter(fd, &file) ? NULL : "it is statically linked";
}

static const char *obstacle_at(const char *path, int depth)
{
    struct stat status;
    if (depth > INTERPRETERS_MOST || stat(path, &status) < 0 || !S_ISREG(status.st_mode) ||
        access(path, X_OK) < 0)
        return NULL;
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return errno == EACCES ? "it cannot be read, to tell how it is linked" : NULL;
    char line[FIRST_LINE_MOST + 1] = "";
    const bool is_script = read(fd, line, FIRST_LINE_MOST) > 2 && strncmp(line, "#!", 2) == 0;
    const char *obstacle = is_script ? NULL : obstacle_in_elf(fd, path);
    close(fd);
    if (!is_script)
        return obstacle;
    char *interpreter = line + 2 + strspn(line + 2, " \t");
    interpreter[strcspn(interpreter, " \t\n")] = '\0';
    return obstacle_at(interpreter, depth + 1) ? "its interpreter is static, setuid or in Go"
                                               : NULL;
}

const char *preload_obstacle(const char *path)
{
    return obstacle_at(path, 0);
}

bool preload_find_program(const char *name, char path[PATH_MAX])
{
    const char *listed = getenv("PATH");
    const char *folders = strchr(name, '/') ? "" : listed ? listed : "/bin:/usr/bin";
    const size_t name_size = strlen(name) + 1;
    for (size_t length;; folders += length + 1) {
        length = strcspn(folders, ":");
        struct stat status;
        if (length + 1 + name_size <= PATH_MAX) {
            char *end = mempcpy(path, folders, length);
            *end = '/';
            memcpy(end + (length > 0), name, name_size);
            if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0)
                return true;
        }
        if (folders[length] == '\0')
            return false;
    }
}
