#include "tests/unit/scratch.h"

#include <ftw.h>
#include <stdlib.h>
#include <unistd.h>

static char folder[sizeof P_tmpdir "/retap-XXXXXX"];
static char *captured;
static size_t captured_size;

void scratch_search(const char *text, const char *part, bool wanted, const char *file, int line)
{
    if ((strstr(text, part) != NULL) == wanted)
        return;
    print_error("\"%s\" is %s:\n%s\n", part, wanted ? "missing from" : "in", text);
    _fail(file, line);
}

int scratch_enter(void **state)
{
    (void)state;
    strcpy(folder, P_tmpdir "/retap-XXXXXX");
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

int scratch_leave(void **state)
{
    (void)state;
    return chdir("/") || nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

void scratch_write(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "w");

    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

void scratch_write_text(const char *path, const char *text)
{
    scratch_write(path, text, strlen(text));
}

FILE *scratch_capture(void)
{
    free(captured);
    return open_memstream(&captured, &captured_size);
}

const char *scratch_captured(FILE *stream)
{
    assert_int_equal(fclose(stream), 0);
    return captured;
}

json_t *scratch_json(const char *format, ...)
{
    va_list arguments;
    json_error_t error;
    char *text;

    va_start(arguments, format);
    assert_true(vasprintf(&text, format, arguments) >= 0);
    va_end(arguments);
    for (char *at = text; (at = strchr(at, '\''));)
        *at = '"';

    json_t *value = json_loads(text, 0, &error);

    if (!value)
        fail_msg("%s in %s", error.text, text);
    free(text);
    return value;
}
