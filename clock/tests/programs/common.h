// What the test programs share. Each runs the case that its argument names, and exits with 0 if it holds.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define US 1000LL
#define MS 1000000LL
#define SECOND 1000000000LL
// The clocks when a case begins, which is a second after the run does.
#define UPTIME (1001 * SECOND)
#define DATE (2051222401 * SECOND)

#define WITHIN(value, least, most) do { \
    long long found = (value); \
    if (found < (least) || found > (most)) { \
        fprintf(stderr, "%s:%d: %s is %lld, not %lld to %lld\n", __FILE__, __LINE__, #value, found, \
                (long long)(least), (long long)(most)); \
        exit(1); \
    } \
} while (0)
#define EQUAL(value, expected) do { long long wanted = (expected); WITHIN(value, wanted, wanted); } while (0)
#define TAKES(span, call, result) do { \
    int64_t began = now(); \
    EQUAL(call, result); \
    EQUAL(now() - began, span); \
} while (0)
#define CASE(name) if (!strcmp(argv[1], #name)) return now(), DRIVER(void (*)(int64_t), sleep_until)(UPTIME), name(), 0
#define CASE_AT_ONCE(name) if (!strcmp(argv[1], #name)) return name(), 0
#define DRIVER(type, name) ((type)dlsym(RTLD_DEFAULT, "softswap_clock_" #name))

static inline int64_t nanos(struct timespec time) { return time.tv_sec * SECOND + time.tv_nsec; }
static inline struct timespec spec(int64_t time) { return (struct timespec){time / SECOND, time % SECOND}; }
#define SPAN(time) ((struct timespec[]){spec(time)})

static inline int64_t on(clockid_t id) {
    struct timespec time;
    clock_gettime(id, &time);
    return nanos(time);
}

static inline int64_t now(void) { return on(CLOCK_MONOTONIC) - UPTIME; }
#define IN(id, span) SPAN(on(id) + (span))

// The C library's own function, which no preloaded library hides.
static inline void *in_libc(const char *name) { return dlsym(dlopen("libc.so.6", RTLD_NOW), name); }

static inline int64_t really(clockid_t id) {
    struct timespec time;
    ((int (*)(clockid_t, struct timespec *))in_libc("clock_gettime"))(id, &time);
    return nanos(time);
}

static inline void sleep_really(int64_t span) { ((int (*)(unsigned))in_libc("usleep"))(span / US); }

static inline void work(int64_t span) {
    for (int64_t end = really(CLOCK_THREAD_CPUTIME_ID) + span; really(CLOCK_THREAD_CPUTIME_ID) < end;) {}
}

static inline pthread_t start(void *(*body)(void *), void *argument) {
    pthread_t thread;
    EQUAL(pthread_create(&thread, NULL, body, argument), 0);
    return thread;
}

static inline void succeeds(pid_t child) {
    int status;
    EQUAL(waitpid(child, &status, 0), child);
    EQUAL(status, 0);
}

static inline void present(void) {
    int64_t period = 16666667;
    DRIVER(void (*)(int64_t), sleep_until)(UPTIME + (now() / period + 1) * period);
}

static inline int64_t drift(void) { return DRIVER(int64_t (*)(void), drift)(); }
