/* libsmokfast.so: passes each call on to the build of the engine that suits the processor.
 *
 * Native AOT settles the width of its vectors when it compiles, so one build cannot both use AVX2 and run without it.
 */
#define _GNU_SOURCE
#include "smokfast.h"

#include <cpuid.h>
#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef smokfast_handle handle;

/* Each function that returns a status: its name, its parameters, and its arguments. */
#define FUNCTIONS(X) \
    X(free, (handle a), (a)) \
    X(describe, (handle a, const char **b), (a, b)) \
    X(to_text, (handle a, const char **b), (a, b)) \
    X(save, (handle a, const char *b), (a, b)) \
    X(version, (const char **a), (a)) \
    X(table, (const char *a, const smokfast_column *b, size_t c, handle *d), (a, b, c, d)) \
    X(arrow_table, (const char *a, struct ArrowArrayStream *b, handle *c), (a, b, c)) \
    X(open, (const char *a, handle *b), (a, b)) \
    X(get_column, (handle a, const char *b, smokfast_column *c), (a, b, c)) \
    X(problem, (const char *a, handle *b), (a, b)) \
    X(train, (handle a, handle b, const char *c, handle *d), (a, b, c, d)) \
    X(load, (const char *a, const char *b, handle *c), (a, b, c)) \
    X(from_text, (const char *a, handle *b), (a, b)) \
    X(decide, (handle a, handle b, const char *c, handle *d), (a, b, c, d)) \
    X(explain, (handle a, handle b, const char *c, handle *d), (a, b, c, d)) \
    X(alerts, (handle a, handle *b), (a, b)) \
    X(evaluate, (handle a, handle b, const char *c, const char **d), (a, b, c, d)) \
    X(compare, (handle a, handle b, const char *c, const char **d), (a, b, c, d)) \
    X(backtest, (handle a, handle b, const char *c, const char **d), (a, b, c, d)) \
    X(monitor, (handle *a), (a)) \
    X(cancel, (handle a), (a)) \
    X(start, (handle a, const char *b, handle *c), (a, b, c)) \
    X(join, (handle a, const char *b), (a, b)) \
    X(leave, (handle a, const char *b), (a, b)) \
    X(remember, (handle a, int64_t b, const double *c, size_t d), (a, b, c, d)) \
    X(step, (handle a, int64_t b, const double *c, size_t d, double *e, size_t f), (a, b, c, d, e, f)) \
    X(plan, (handle a, int64_t b, const double *c, size_t d, double *e, size_t f), (a, b, c, d, e, f)) \
    X(observe, (handle a, const double *b, size_t c, const double *d, size_t e, const double *f, size_t g), \
      (a, b, c, d, e, f, g)) \
    X(count, (handle a, const double *b, size_t c), (a, b, c)) \
    X(expect, (handle a, const double *b, size_t c), (a, b, c)) \
    X(states, (handle a, double *b, size_t c), (a, b, c))

#define POINTER(name, ...) __typeof__(smokfast_##name) *name;
static struct {
    FUNCTIONS(POINTER)
    POINTER(last_error, )
    POINTER(last_messages, )
} engine;

static pthread_once_t once = PTHREAD_ONCE_INIT;
static char folder[PATH_MAX];

/* Why no call can be passed on; empty if they can. */
static char refusal[PATH_MAX + 256];

/* Skylake servers, up to Cooper Lake, and Cannon Lake slow their clock for AVX-512. .NET's JIT leaves it unused there,
 * and the same choice gives the same policies. */
static bool slows_for_avx512(void)
{
    unsigned signature = 0, unused;
    __get_cpuid(1, &signature, &unused, &unused, &unused);
    unsigned family = signature >> 8 & 0xF;
    unsigned model = (signature >> 12 & 0xF0) | (signature >> 4 & 0xF);
    return __builtin_cpu_is("intel") && family == 6 && (model == 0x55 || model == 0x66);
}

/* The processor's level in the x86-64 psABI. */
static int processor_level(void)
{
#define HAS __builtin_cpu_supports
    __builtin_cpu_init();
    unsigned basic = 0, extended = 0, unused;
    __get_cpuid(1, &unused, &unused, &basic, &unused);
    __get_cpuid(0x80000001, &unused, &unused, &extended, &unused);
    bool v2 = HAS("sse4.2") && HAS("popcnt");
    bool has_extras = (basic & bit_MOVBE) && (basic & bit_F16C) && (extended & bit_LZCNT);
    bool v3 = v2 && HAS("avx2") && HAS("fma") && HAS("bmi") && HAS("bmi2") && has_extras;
    bool v4 = v3 && HAS("avx512f") && HAS("avx512bw") && HAS("avx512cd") && HAS("avx512dq") && HAS("avx512vl");
    return 1 + v2 + v3 + (v4 && !slows_for_avx512());
}

/* The level that SMOKFAST_CPU allows; 0 if it names none. */
static int allowed_level(void)
{
    const char *given = getenv("SMOKFAST_CPU");
    if (given == NULL || given[0] == '\0') {
        return 4;
    }

    bool is_level = strlen(given) == 9 && strncmp(given, "x86-64-v", 8) == 0 && strchr("234", given[8]) != NULL;
    return is_level ? given[8] - '0' : 0;
}

/* The runtime's threads and locks do not survive a fork, and its next collection would wait for them for ever. */
static void refuse_in_child(void)
{
    strcpy(refusal, "smokfast was in use before this process was forked, and cannot run in the copy; "
                    "start processes with 'spawn' or 'forkserver', or fork before its first use.");
}

/* Runs on loading, as the path may be relative to a working directory that is about to change. */
__attribute__((constructor)) static void find_folder(void)
{
    Dl_info library;
    if (dladdr(folder, &library) && realpath(library.dli_fname, folder) != NULL) {
        *strrchr(folder, '/') = '\0';
    }
}

static void *find(void *library, const char *name)
{
    void *function = dlsym(library, name);
    if (function == NULL) {
        snprintf(refusal, sizeof refusal, "the libraries in %s are of different versions: one lacks %s.", folder, name);
    }

    return function;
}

static void load_engine(void)
{
    int level = processor_level();
    int allowed = allowed_level();
    if (level < 2 || allowed < 2) {
        strcpy(refusal, level < 2 ? "this processor lacks SSE4.2, which smokfast needs."
                                  : "SMOKFAST_CPU must be x86-64-v2, x86-64-v3 or x86-64-v4.");
        return;
    }

    char path[PATH_MAX + 64];
    snprintf(path, sizeof path, "%s/libsmokfast-x86-64-v%d.so", folder, level < allowed ? level : allowed);
    pthread_atfork(NULL, NULL, refuse_in_child);
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (library == NULL) {
        snprintf(refusal, sizeof refusal, "the engine could not be loaded: %s.", dlerror());
        return;
    }

#define FIND(name, ...) engine.name = (__typeof__(engine.name))find(library, "smokfast_" #name);
    FUNCTIONS(FIND)
    FIND(last_error, )
    FIND(last_messages, )
}

static bool is_ready(void)
{
    pthread_once(&once, load_engine);
    return refusal[0] == '\0';
}

#define FORWARD(name, parameters, arguments) \
    int smokfast_##name parameters { return is_ready() ? engine.name arguments : SMOKFAST_FAILED; }
FUNCTIONS(FORWARD)

const char *smokfast_last_error(void) { return is_ready() ? engine.last_error() : refusal; }

const char *smokfast_last_messages(void) { return is_ready() ? engine.last_messages() : ""; }
